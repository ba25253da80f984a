"""The role of each column: time, station or measurement."""

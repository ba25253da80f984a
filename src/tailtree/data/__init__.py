"""A table in memory: its checks, its time axis and its ranks."""

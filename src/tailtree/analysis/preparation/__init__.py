"""The steps from a table to its record, its fitted margins, and its ranked rows or events."""

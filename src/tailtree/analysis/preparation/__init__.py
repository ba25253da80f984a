"""From a table to its record, its margins, and the standardised rows or events."""

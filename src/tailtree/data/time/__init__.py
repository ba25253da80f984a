"""The time axis: calendars, steps, zones, and the time that a record has observed."""

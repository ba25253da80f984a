"""What a scenario costs in time, memory and disk space."""

GROUPS_IN_MEMORY = 16  # rows of the summary whose replications `collect` holds at one time

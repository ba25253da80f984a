"""The names and import paths that study folders from earlier releases need."""

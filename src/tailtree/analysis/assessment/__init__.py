"""Judging a fit by refitting: over k, and on held-out data."""

"""Empirical summaries, tree learning, edge fits and their uncertainty."""

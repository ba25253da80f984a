"""Ranks, empirical summaries, tree learning, edge fits and their uncertainty."""

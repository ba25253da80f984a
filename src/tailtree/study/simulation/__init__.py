"""Samples, replications, true probabilities and their summaries."""

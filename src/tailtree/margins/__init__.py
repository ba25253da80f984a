"""Declustering and generalized Pareto margins."""

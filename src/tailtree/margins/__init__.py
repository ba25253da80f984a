"""Seasons, declustering and generalized Pareto margins."""

"""Peaks over a threshold, with a generalized Pareto (GPD) tail."""

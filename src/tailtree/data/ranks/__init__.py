"""A sample reduced to its ranks: ties, pairwise overlaps and Kendall's τ."""

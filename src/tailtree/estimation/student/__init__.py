"""The Student tree, fitted by the pairwise likelihood of the highest ranks."""

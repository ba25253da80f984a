"""The Student copula on a tree, whose dependence fades as the level rises."""

"""Numerical checks of the paper's propositions, theorem and corollaries."""

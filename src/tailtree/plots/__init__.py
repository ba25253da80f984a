"""Plots that take `ax`, return it, and leave Matplotlib's global style alone."""

from tailtree.plots.dependence import stability, tail_dependence
from tailtree.plots.trees import tree

__all__ = ["stability", "tail_dependence", "tree"]

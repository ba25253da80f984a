"""The paper's study: simulations, case studies, and the comparison with the printed results."""

from tailtree._lazy import attach

__getattr__, __all__ = attach(__name__, __file__)

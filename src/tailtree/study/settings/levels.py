"""Which quantile levels a sample is large enough to estimate."""

import math
from fractions import Fraction


def least_rows(level: float) -> int:
    """Return the least n at which one row is expected above the quantile: n (1 − level) ≥ 1."""
    return math.ceil(1 / (1 - Fraction(str(level))))


def is_beyond_the_sample(level: float, n: int) -> bool:
    """Return whether fewer than one of n rows is expected above the quantile at this level."""
    return n < least_rows(level)

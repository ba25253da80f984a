"""Which quantile levels a sample can show."""

import math
from fractions import Fraction


def least_rows(level: float) -> int:
    """Return the least n at which one row is expected above the quantile: n (1 − level) ≥ 1."""
    return math.ceil(1 / (1 - Fraction(str(level))))


def is_beyond_the_sample(level: float, n: int) -> bool:
    return n < least_rows(level)

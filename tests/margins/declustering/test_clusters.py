import numpy as np
import pytest

from tailtree.margins.declustering.clusters import extremal_index


def high_at(*days):
    return np.isin(np.arange(30), days).astype(float)


def test_the_intervals_estimator_worked_by_hand():
    """The gaps T are 1, 1, 1, 1, 1 and 11, so θ = 2 (Σ (T − 1))² / (6 Σ (T − 1)(T − 2))."""
    values = high_at(0, 1, 2, 3, 4, 5, 16)
    assert extremal_index(values, 0.5) == pytest.approx(2 * 10**2 / (6 * 10 * 9))


@pytest.mark.parametrize("days", [(3,), (3, 4, 6), (0, 10, 20)])
def test_the_estimate_is_at_most_one(days):
    assert extremal_index(high_at(*days), 0.5) == 1

"""All overlaps at once, against each pair ranked alone by pandas."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.annual_maxima import lambdas_of_maxima
from tailtree.estimation.empirical import empirical_lambdas, lambda_matrix
from tailtree.estimation.student.cell_counts import Cells

D = 6


@st.composite
def records(draw):
    """Ties, dry days, a cap, staggered starts, gaps in the floods alone, and perhaps events."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    n, days = draw(st.integers(60, 400)), draw(st.sampled_from([1, 1, 3]))
    x = rng.normal(size=(n * days, D)) + rng.normal(size=(n * days, 1))
    x = x.round(draw(st.sampled_from([0, 1, 9])))
    x[:, 1], x[:, 2] = x[:, 1].clip(1.5), x[:, 2].clip(max=1.5)
    x[x[:, 0] > 1, 3] = np.nan
    x[rng.random(x.shape) < draw(st.sampled_from([0, 0.1]))] = np.nan
    x[: len(x) // 2, 4] = x[len(x) * 3 // 5 :, 5] = np.nan
    ties = draw(st.sampled_from(["average", "floor"]))
    windows = np.arange(n * days).reshape(n, days)
    sample = Overlaps.of(pd.DataFrame(x), ties, windows, maxima=True)
    rows = rng.choice(n, n) if draw(st.booleans()) else np.arange(n)
    return sample.take(rows), x[windows[rows]], draw(st.integers(4, sample.n // 2 - 5))


def overlap(events, a, b):
    both = events[:, :, [a, b]]
    shared = np.where(np.isnan(both).any(axis=2, keepdims=True), -np.inf, both).max(axis=1)
    return pd.DataFrame(shared).replace(-np.inf, np.nan).dropna()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(records())
def test_each_lambda_is_that_of_the_pair_alone(record):
    sample, events, k = record
    of_tails, of_maxima = empirical_lambdas(sample, k), lambdas_of_maxima(sample)
    for a, b in combinations(range(D), 2):
        pair = overlap(events, a, b)
        assert sample.counts[a, b] == len(pair)
        if len(pair) < sample.least:
            assert np.isnan([of_tails[a, b], of_maxima[a, b]]).all()
            continue
        alone = Ranks(pair.to_numpy(), "ab")
        size = max(round(k * (len(pair) / sample.n)), min(k, 5))
        size = max(min(size, (pair > pair.min()).sum().min() - 1), 1)
        assert of_tails[a, b] == of_tails[b, a] == lambda_matrix(alone, size)[0, 1]
        assert of_maxima[a, b] == pytest.approx(lambdas_of_maxima(alone)[0, 1], abs=1e-9)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(records(), st.integers(0, 99), st.sampled_from([0, 0.4]))
def test_each_table_counts_the_ranks_of_the_pair_alone(record, seed, opposed):
    sample, events, k = record
    corners = (np.random.default_rng(seed).random((D, D)) < opposed) & ~np.eye(D, dtype=bool)
    cells = Cells(sample, range(D), k, corners)
    for a, b, counted in zip(cells.a, cells.b, cells.counts, strict=True):
        ranks = overlap(events, a, b).rank().to_numpy()
        ranks = np.floor(ranks) if sample.ties == "floor" else ranks
        shares = ((len(ranks) + 0.5 - ranks) / len(ranks)).astype(np.float32)
        reflections = [j for j, used in ((1, corners[a, b]), (0, corners[b, a])) if used] or [-1]
        expected = np.zeros(counted.shape)
        for j in reflections:
            turned = np.where(np.arange(2) == j, 1 - shares, shares)
            bins = np.digitize(turned, cells.levels.astype(np.float32))
            np.add.at(expected, tuple(bins.T), 1 / len(reflections))
        np.testing.assert_array_equal(counted, expected)

"""Scoring structures and weights on seasons that their fit has not seen."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from tailtree._choices import How, Structure, Weights
from tailtree._common import Array
from tailtree.analysis.prepare import Prepared
from tailtree.data.overlaps import Sample
from tailtree.estimation.gappy import empirical_lambdas
from tailtree.estimation.procedure import Options, estimate_tree_model
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event

_SHUFFLES, _TRIPLES, _SHARE = 5, 40, 0.1
_LEAST_BLOCKS, _LEAST_ROWS = 4, 100


def holdout_scores(data: Prepared, k: int | None, seed: int) -> pd.DataFrame:
    """A row for each choice, the simplest first; `use` marks the one to take.

    That is the first whose `pairs` is within a standard error of the best, or within 0.01. A latent
    tree without hidden nodes is the observed one, and does not compete.
    """
    choices = list(product(get_args(Structure), get_args(Weights)))
    rng, rows = np.random.default_rng(seed), []
    for train, test in _halves(data, rng):
        held = _Held(test, rng)
        size = k and max(round(k * (train.n / data.ranks.n) ** (2 / 3)), 5)
        options = [
            Options(k=size, weights=weights, structure=structure) for structure, weights in choices
        ]
        models = [estimate_tree_model(train, o, *o.sizes(train)).model for o in options]
        rows.append([[*held.score(model), len(model.latent)] for model in models])
    scores = np.array(rows)
    pairs, hidden = scores[..., 0], np.median(scores[..., -1], axis=0)
    table = pd.DataFrame(choices, columns=["structure", "weights"])
    distinct = (table["structure"] == "observed").to_numpy() | (hidden > 0)
    behind = pairs - pairs[:, [np.where(distinct, pairs.mean(axis=0), np.inf).argmin()]]
    # The shuffles reuse the same data, so only the two halves of one count as independent.
    error = behind.std(axis=0, ddof=1) / np.sqrt(2)
    totals = scores.sum(axis=0)
    return table.assign(
        hidden=hidden,
        pairs=pairs.mean(axis=0),
        all3=totals[:, 1] / np.where(totals[:, 2], totals[:, 2], np.nan),
        any=totals[:, 3] / np.where(totals[:, 4], totals[:, 4], np.nan),
        use=table.index == (distinct & (behind.mean(axis=0) <= np.maximum(error, 0.01))).argmax(),
    )


def _halves(data: Prepared, rng: np.random.Generator) -> Iterator[tuple[Sample, Sample]]:
    blocks = np.unique(data.blocks)
    if len(blocks) < _LEAST_BLOCKS or data.ranks.n < _LEAST_ROWS:
        raise ValueError(
            f"holding data out needs {_LEAST_BLOCKS} seasons and {_LEAST_ROWS} rows or events; "
            f"there are {len(blocks)} and {data.ranks.n}"
        )
    # Neighbouring seasons go to different halves, so that each half has its share of every record.
    for _ in range(_SHUFFLES):
        first = (
            np.arange(len(blocks)) + rng.integers(2, size=len(blocks)).repeat(2)[: len(blocks)]
        ) % 2
        inside = np.isin(data.blocks, blocks[first == 0])
        one, other = (data.ranks.take(np.flatnonzero(rows)) for rows in (inside, ~inside))
        yield from ((one, other), (other, one))


class _Held:
    """The top tenth of each column counts as extreme."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, k = sample, max(round(_SHARE * sample.n), 2)
        self.both = empirical_lambdas(sample, k - 1) * (k - 1) / k
        self.p = k / sample.n
        self.triples = [
            rng.choice(sample.d, min(sample.d, 3), replace=False) for _ in range(_TRIPLES)
        ]

    def score(self, model: Dependence) -> list[float]:
        """The error on pairs; then expected and counted rows for triples, and for any column."""
        a, b = np.triu_indices(self.sample.d, 1)
        error = np.nanmean(np.abs(model.lambda_at(self.p, a, b) - self.both[a, b]))
        triples = sum(self._counts(model, at, "all") for at in self.triples)
        return [error, *np.ravel(triples), *self._counts(model, np.arange(self.sample.d), "any")]

    def _counts(self, model: Dependence, at: Array, how: How) -> Array:
        ranks = self.sample.twice[at]
        ranks = ranks[:, ranks.all(axis=0)]
        if ranks.shape[1] < _LEAST_ROWS / 4:
            return np.zeros(2)
        high = ranks > np.quantile(ranks, 1 - _SHARE, axis=1, keepdims=True)
        chances = {model.nodes[j]: p for j, p in zip(at, high.mean(axis=1), strict=True)}
        event = Event.of(chances, how)
        return np.array([ranks.shape[1] * model.chance(event), event.occurs(high).sum()])

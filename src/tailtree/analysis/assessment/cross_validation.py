"""Two-fold cross-validation over whole seasons, which `tailtree compare` prints."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from tailtree._choices import How, Structure
from tailtree._common import Array
from tailtree._progress import step
from tailtree._workers import each
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.methods import Weights
from tailtree.estimation.options import Options
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event

_SHUFFLES, _TRIPLES = 5, 40
_LEAST_BLOCKS, _LEAST_ROWS = 4, 100
_SHARE = 0.1  # this top share of each column is extreme in the scores at the moderate level
# The share and the least count for the scores at the rare level. Fewer values would give only
# noise.
_TOP_SHARE, _LEAST_TOP = 0.005, 10
_NEGLIGIBLE = 0.01  # a smaller difference in the score `pairs` does not count

CHOICES = [
    *(Options(structure=s, weights=w) for s, w in product(get_args(Structure), get_args(Weights))),
    Options(dependence="student"),
]


class TooShortError(ValueError):
    """The record cannot be halved."""


@step("scoring the models")
def holdout_scores(data: Prepared, k: int | None, seed: int) -> pd.DataFrame:
    """Score each choice of dependence model by repeated two-fold cross-validation over seasons.

    `pairs` is the mean absolute error in the pairs' tail dependence. `all2`, `all3` and `any` are
    ratios of expected to counted joint extremes. They refer to the top tenth of each column, or
    with the prefix `top_` to a rarer level.

    The column `auto` marks the choice of dependence="auto", and `use` the recommended choice. They
    agree unless the automatic choice is clearly worse on `top_pairs`. A latent tree without hidden
    nodes equals the observed tree, and does not compete.
    """
    rng = np.random.default_rng(seed)
    work = []
    for train, test in _halves(data, rng):
        triples = [rng.choice(data.ranks.d, min(data.ranks.d, 3), False) for _ in range(_TRIPLES)]
        work.append(partial(_scores, data.ranks, train, test, triples, k))
    rows = each("scoring halves", work)
    tenth, top = (
        pd.concat(pd.DataFrame(half[level]) for half in rows).groupby(level=0) for level in (0, 1)
    )
    table = pd.DataFrame(
        {
            "dependence": [choice.dependence for choice in CHOICES],
            "structure": [choice.structure or "latent" for choice in CHOICES],
            "weights": [c.weights if c.dependence == "max-stable" else "" for c in CHOICES],
            "hidden": tenth["hidden"].median(),
            **_summary(tenth, ("all3", "any")),
            **{f"top_{key}": x for key, x in _summary(top, ("all2", "all3", "any")).items()},
        }
    )
    distinct = (table["structure"] == "observed") | (table["hidden"] > 0) | (table["weights"] == "")
    errors = np.array([[score["pairs"] for score in half[1]] for half in rows])
    best = table["top_pairs"][distinct].idxmin()
    automatic = _automatic(data.ranks, k)
    behind = errors[:, automatic] - errors[:, best]
    # The shuffles reuse the same data, so only the two halves count as independent.
    clearly = behind.mean() > max(behind.std(ddof=1) / np.sqrt(2), _NEGLIGIBLE)
    use = best if clearly else automatic
    return table.assign(auto=table.index == automatic, use=table.index == use)


def _scores(
    sample: RankedSample, fitted: Array, unseen: Array, triples: list[Array], k: int | None
) -> list[list[dict[str, float]]]:
    """Fit each choice of model to the rows `fitted`, and score it on the rows `unseen`.

    Return a list for the moderate and for the rare level, each with one dict of scores for each
    choice. A given k is scaled to the training size by the power 2/3. `triples` are the sets of
    columns whose joint extremes are counted.
    """
    train, test = sample.take(fitted), sample.take(unseen)
    held = [_Held(test, count, triples) for count in _counts(test.n)]
    train_k = max(round(k * (train.n / sample.n) ** (2 / 3)), 5) if k else k
    options = [replace(choice, k=train_k) for choice in CHOICES]
    models = [estimate_model(train, o, *o.sizes(train)).model for o in options]
    return [[level.score(m) | {"hidden": len(m.latent)} for m in models] for level in held]


def top_count(data: Prepared) -> int:
    """Return about how many values in a held-out half count as extreme at the rare level."""
    return _counts(data.ranks.n // 2)[1]


def _counts(n: int) -> tuple[int, int]:
    """Return how many of n held-out values count as extreme at the moderate and the rare level.

    The first is a tenth. The second is 0.5%, but at least 10 and at most the first.
    """
    tenth = max(round(_SHARE * n), 2)
    return tenth, min(max(round(_TOP_SHARE * n), _LEAST_TOP), tenth)


def _summary(scores: DataFrameGroupBy, ratios: tuple[str, ...]) -> dict[str, pd.Series]:
    """Combine each model's scores over the cross-validation folds.

    The error `pairs` is averaged. Each of `ratios` is the total expected count over the total
    observed count, or NaN if none was observed.
    """
    totals = scores.sum()
    return {"pairs": scores["pairs"].mean()} | {
        key: totals[f"{key} expected"] / totals[f"{key} counted"].replace(0, np.nan)
        for key in ratios
    }


def _automatic(sample: RankedSample, k: int | None) -> int:
    """Return the index in `CHOICES` of the model that dependence="auto" picks for the sample."""
    options = Options(k=k, dependence="auto")
    model = estimate_model(sample, options, *options.sizes(sample)).model
    return CHOICES.index(replace(options, k=None).as_fitted(model.kind, bool(model.latent)))


def _halves(data: Prepared, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Yield (training rows, test rows) for repeated two-fold cross-validation by whole seasons.

    Each random split is used in both directions. Raise TooShortError if there are too few data.
    """
    blocks = np.unique(data.blocks)
    if len(blocks) < _LEAST_BLOCKS or data.ranks.n < _LEAST_ROWS:
        raise TooShortError(
            f"holding data out needs {_LEAST_BLOCKS} seasons and {_LEAST_ROWS} rows or events; "
            f"there are {len(blocks)} and {data.ranks.n}"
        )
    # Neighbouring seasons go to different halves, so that each half has its share of every record.
    for _ in range(_SHUFFLES):
        coin_of_pair = rng.integers(2, size=len(blocks)).repeat(2)[: len(blocks)]
        half_of_block = (np.arange(len(blocks)) + coin_of_pair) % 2
        inside = np.isin(data.blocks, blocks[half_of_block == 0])
        first, second = np.flatnonzero(inside), np.flatnonzero(~inside)
        yield first, second
        yield second, first


class _Held:
    """Held-out rows, in which the top `count` values of each column are extreme."""

    def __init__(self, sample: RankedSample, count: int, triples: list[Array]) -> None:
        """Keep the held-out sample, in which the top `count` values of each column are extreme.

        `both` is each pair's empirical probability that one is extreme given that the other is.
        `triples` are the sets of three columns whose joint extremes will be counted.
        """
        self.sample = sample
        self.p = count / sample.n
        self.triples = triples
        self.both = empirical_lambdas(sample, count - 1) * (count - 1) / count

    def score(self, model: Dependence) -> dict[str, float]:
        """Compare a model with the joint extremes of the held-out rows.

        `pairs` is the mean absolute error in the pairs' tail dependence. The other entries are
        expected and counted totals: for both of a pair (`all2`), for all of a triple (`all3`), and
        for `any` variable being extreme.
        """
        a, b = np.nonzero(np.triu(~np.isnan(self.both), 1))
        expected = model.lambda_at(self.p, a, b)
        counted = self.both[a, b]
        totals = {
            "all2": (expected.sum(), counted.sum()),
            "all3": np.sum([self._rows(model, at, "all") for at in self.triples], axis=0),
            "any": self._rows(model, np.arange(self.sample.d), "any"),
        }
        scores = {"pairs": np.abs(expected - counted).mean()}
        for key, both in totals.items():
            scores[f"{key} expected"], scores[f"{key} counted"] = both
        return scores

    def _rows(self, model: Dependence, at: Array, how: How) -> tuple[float, float]:
        """Return the expected and counted number of rows with all or any columns `at` extreme.

        Only rows that observe all those columns are used. The result is (0, 0) if there are too
        few.
        """
        ranks = self.sample.doubled_ranks[at]
        ranks = ranks[:, ranks.all(axis=0)]
        if ranks.shape[1] < _LEAST_ROWS / 4:
            return 0, 0
        high = ranks > np.quantile(ranks, 1 - self.p, axis=1, keepdims=True)
        probabilities = {model.nodes[j]: p for j, p in zip(at, high.mean(axis=1), strict=True)}
        event = Event.of(probabilities, how)
        return ranks.shape[1] * model.event_probability(event), event.occurs(high).sum()

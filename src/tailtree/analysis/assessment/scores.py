"""Out-of-sample scores by a fixed protocol, which `tailtree score` prints.

Unlike the cross-validation, it shuffles single rows with fixed seeds and ignores their dates. Other
software can therefore be scored on the very same rows. Only complete rows are used.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailtree._choices import How
from tailtree._common import Array, listing
from tailtree._findings import collect_findings
from tailtree._progress import step
from tailtree._workers import each
from tailtree.analysis.pipeline.analyse import analyse
from tailtree.analysis.pipeline.fitting import fit
from tailtree.models.dependence import Dependence

MODELS: dict[str, dict[str, Any]] = {
    "paper": {},
    "hidden nodes": {"structure": "latent"},
    "auto": {"dependence": "auto"},
}
# These fix the protocol. A change of any of them ends the comparison with other software.
_MOST_MISSING = 0.3  # a column with more gaps would leave too few complete rows
_HALVES, _HALF_TRIPLES, _HALF_TOP = 5, 40, 0.1
_THIRDS, _THIRD_TRIPLES, _THIRD_TOP, _LEAST_TOP = 6, 60, 0.005, 10
_MOST_COLUMNS, _MOST_FITTED = 12, 1000  # in the second test: a record of ordinary size
_SUMMED, _TIMES_PASSED = (2, 8), (100, 10)
_LEAST_ROWS = 3 * max(_TIMES_PASSED)  # so that the level passed most often is still a high one


class _Split(NamedTuple):
    """One split into training and test rows, with the triples of columns that are scored."""

    train: pd.DataFrame
    test: pd.DataFrame
    top: int  # how many values in each column of the test rows count as extreme
    triples: Iterable[Array]


@step("scoring")
def scores(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Score several dependence models on a table by a fixed protocol.

    The test "halves" is two-fold cross-validation. "beyond" fits a third of the rows and scores
    rarer levels in the rest. "totals" compares the probabilities of sums with their counts. Return
    a table with the columns test, model, score and value, and notes on the data that were used.
    """
    usable = table.loc[:, table.isna().mean() < _MOST_MISSING]
    rows = usable.dropna().reset_index(drop=True)
    notes = []
    if left_out := [name for name in table if name not in usable]:
        notes.append(f"Left out, as {_MOST_MISSING:.0%} or more is missing: {listing(left_out)}.")
    if len(rows) < _LEAST_ROWS or rows.shape[1] < 2:
        raise ValueError(
            f"scoring needs {_LEAST_ROWS} complete rows of 2 variables that lack under "
            f"{_MOST_MISSING:.0%} of their values; there are {len(rows)} of {rows.shape[1]}"
        )
    notes.append(f"{len(rows)} of {len(table)} rows are complete, in {rows.shape[1]} variables.")
    evenly = np.linspace(0, usable.shape[1] - 1, _MOST_COLUMNS).round().astype(int)
    few = usable.iloc[:, np.unique(evenly)].dropna().reset_index(drop=True)
    work = {("halves", m): partial(_on_halves, rows, options) for m, options in MODELS.items()}
    work |= {("beyond", m): partial(_on_thirds, few, options) for m, options in MODELS.items()}
    done = zip(work, each("scoring", list(work.values()), slow=True), strict=True)
    records = []
    for (test, model), model_scores in done:
        records += [(test, model, score, value) for score, value in model_scores.items()]
    with collect_findings():
        for model in ("paper", "auto"):
            records += [("totals", model, *row) for row in _total_scores(few, MODELS[model], notes)]
    return pd.DataFrame(records, columns=["test", "model", "score", "value"]), notes


def _on_halves(rows: pd.DataFrame, options: dict[str, Any]) -> dict[str, float]:
    """Score the model with these fit options by two-fold cross-validation, averaging the folds."""
    return dict(pd.DataFrame(_joint_scores([split], options) for split in _halves(rows)).mean())


def _on_thirds(rows: pd.DataFrame, options: dict[str, Any]) -> dict[str, float]:
    """Fit the model to thirds of the rows, and score it at rare levels in the other rows.

    The counts of all splits are pooled, because a single split has too few for its ratios.
    """
    return _joint_scores(_thirds(rows), options)


def _halves(rows: pd.DataFrame) -> Iterator[_Split]:
    """Yield the splits of repeated two-fold cross-validation, with fixed seeds.

    The top tenth of the test rows counts as extreme. Those rows are shuffled to break ties at
    random. Each split has random triples of columns to score.
    """
    rng = np.random.default_rng(0)
    d = rows.shape[1]
    triple_count = _HALF_TRIPLES if d > 2 else 0
    for seed in range(_HALVES):
        halves = np.array_split(np.random.default_rng(seed).permutation(len(rows)), 2)
        for train, test in (halves, halves[::-1]):
            shuffled = rows.iloc[rng.permutation(test)]
            triples = [rng.choice(d, 3, replace=False) for _ in range(triple_count)]
            yield _Split(rows.iloc[train], shuffled, round(_HALF_TOP * len(test)), triples)


def _thirds(rows: pd.DataFrame) -> Iterator[_Split]:
    """Yield splits that train on a third of the rows, at most 1000, and test on the rest.

    The top 0.5% of the test rows counts as extreme, a level that the training rows hardly show. The
    seeds are fixed.
    """
    rng = np.random.default_rng(0)
    all_triples = list(combinations(range(rows.shape[1]), 3))
    for seed in range(_THIRDS):
        order = np.random.default_rng(seed).permutation(len(rows))
        train, test = np.split(order, [min(len(rows) // 3, _MOST_FITTED)])
        top = max(_LEAST_TOP, round(_THIRD_TOP * len(test)))
        yield _Split(
            rows.iloc[train], rows.iloc[test], top, rng.permutation(all_triples)[:_THIRD_TRIPLES]
        )


@collect_findings()  # the scores show what the warnings would say
def _joint_scores(splits: Iterable[_Split], options: dict[str, Any]) -> dict[str, float]:
    """Fit a model to each split's training rows, and compare its joint extremes with the test rows.

    `pairs` is the mean absolute error in the pairs' tail dependence. `all2`, `all3` and `any` are
    ratios of expected to counted extremes: of pairs, of triples and of any variable. Ideally they
    are 1.
    """
    comparisons: dict[str, list[Array]] = {"all2": [], "all3": [], "any": []}
    for split in splits:
        model = fit(split.train, **options).model
        columns = range(split.test.shape[1])
        comparisons["all2"] += _compared(model, split, combinations(columns, 2), "all")
        comparisons["all3"] += _compared(model, split, split.triples, "all")
        comparisons["any"] += _compared(model, split, [columns], "any")
    result = {"pairs": float(np.abs(np.diff(comparisons["all2"])).mean())}
    for score, rows in comparisons.items():
        expected, counted = np.sum(rows, axis=0) if rows else (0, 0)
        result[score] = expected / counted if counted else np.nan
    return result


def _compared(model: Dependence, split: _Split, sets: Iterable[Any], how: How) -> list[Array]:
    """Return [model, observed] probabilities that all or any of each set of columns are extreme.

    The observed probability is counted in the test rows. Both are divided by the probability that a
    single column is extreme.
    """
    high = split.test.rank(method="first").to_numpy() > len(split.test) - split.top
    p = split.top / len(high)
    comparisons = []
    for at in map(list, sets):
        expected = model.exceedance_probability(dict.fromkeys(split.test.columns[at], p), how=how)
        occurs = high[:, at].all(axis=1) if how == "all" else high[:, at].any(axis=1)
        comparisons.append(np.array([expected, occurs.mean()]) / p)
    return comparisons


def _total_scores(
    rows: pd.DataFrame, options: dict[str, Any], notes: list[str]
) -> Iterator[tuple[str, float]]:
    """Yield (name, fitted over counted probability) for high sums of standardised variables.

    The sums have the first 2 and the first 8 columns, and the levels are those exceeded 100 and 10
    times. A level that the fit refuses gives NaN, and the reason is appended to `notes`.
    """
    for d in dict.fromkeys(min(size, rows.shape[1]) for size in _SUMMED):
        parts = rows.iloc[:, :d] / rows.iloc[:, :d].std()
        total = analyse(parts, **options).total(dict.fromkeys(parts, 1))
        sums = np.sort(parts.sum(axis=1))[::-1]
        for times in _TIMES_PASSED:
            score = f"{d} summed, passed {times} times"
            level = sums[times - 1 : times + 1].mean()
            try:
                yield score, total.probability(level).probability / np.mean(sums >= level)
            except ValueError as error:
                notes.append(f"No score for {score}: {error}.")
                yield score, np.nan

"""A stratified block bootstrap, with whole seasons as blocks, that refits the entire analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tailtree._common import Array, Checked, Node, listing
from tailtree._findings import Checks, Finding
from tailtree._workers import Progress, each
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.options import Options
from tailtree.models.on_tree import OnTree

_LEAST_BLOCKS = 5  # fewer have under 40 different resamples
_MOST_FAILURES = 0.25  # of the resamples; the rest would no longer stand for them all


@dataclass(frozen=True, kw_only=True)
class Resampling(Checked):
    bootstrap: int = 0
    seed: int = 0


@dataclass(frozen=True)
class Resamples:
    """The refitted margins and models, for every resample that could be fitted."""

    margins: dict[Node, list[Any]]
    models: list[list[OnTree]]  # for each variant
    checks: Checks = field(default_factory=Checks)


class Resample(NamedTuple):
    rows: Array  # the positions in the sample that were drawn
    ranks: RankedSample  # of those rows
    seed: list[int]


# How to refit the dependence, with the k and k_λ of the whole sample. A function in place of the
# options gets a resample with its own k and k_λ, and returns the model.
Variant = tuple[Options | Callable[[Resample, int, int], Any], int, int]


def resample(
    data: Prepared,
    variants: Sequence[Variant],
    resampling: Resampling,
    progress: Progress | None = None,
) -> Resamples:
    """Run the block bootstrap for each variant (options, k, k_λ), on shared resamples.

    Seasons with complete rows, and those without, are drawn apart, so that records of different
    lengths keep their lengths. Thresholds stay fixed, and k keeps its share of the rows.
    """
    size = resampling.bootstrap
    margins: dict[Node, list[Any]] = {name: [] for name in data.margin_fits}
    models: list[list[OnTree]] = [[] for _ in variants]
    if not size:
        return Resamples(margins, models)
    of_options = [options for options, *_ in variants if isinstance(options, Options)]
    if any(_chooses_by_edge(options) and options.tree is None for options in of_options):
        raise ValueError("a bootstrap with choices by edge needs a fixed tree")
    blocks, count = data.blocks, len(data.record.block_labels)
    joint = np.unique(blocks)
    if len(joint) < _LEAST_BLOCKS:
        raise ValueError(
            f"the bootstrap draws whole seasons and needs {_LEAST_BLOCKS}; "
            f"the data have {len(joint)}"
        )
    strata = [joint, np.setdiff1d(np.arange(count), joint)]
    refit = partial(_refit, data, variants, blocks, strata)
    work = [partial(refit, [resampling.seed, number]) for number in range(1, size + 1)]
    failures = {}
    for number, found in enumerate(each("bootstrap", work, progress), 1):
        if isinstance(found, str):
            failures[number] = found
            continue
        for entries, entry in zip([*margins.values(), *models], found, strict=True):
            entries.append(entry)
    findings = failed_resamples(failures, size)
    if len(failures) > _MOST_FAILURES * size:
        raise ValueError(findings[0].message)
    return Resamples(margins, models, Checks(("resamples",), tuple(findings)))


def _refit(
    data: Prepared,
    variants: Sequence[Variant],
    blocks: Array,
    strata: Sequence[Array],
    seed: list[int],
) -> list[Any] | str:
    """Return one resample's margins and then its models, or why it could not be fitted."""
    rng = np.random.default_rng(seed)
    drawn = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
    repeats = np.bincount(drawn, minlength=len(drawn))
    try:
        found = [fit.resample(repeats, data.per_year) for fit in data.margin_fits.values()]
        rows = np.arange(len(blocks)).repeat(repeats[blocks])
        ranks = data.ranks.take(rows)
        for method, *sizes in variants:
            k, k_lambda = (
                min(max(round(s * ranks.n / data.ranks.n), 1), ranks.n - 1) for s in sizes
            )
            if isinstance(method, Options):
                found.append(estimate_model(ranks, method, k, k_lambda).model)
            else:
                found.append(method(Resample(rows, ranks, seed), k, k_lambda))
    except ValueError as error:
        return str(error)
    return found


def _chooses_by_edge(options: Options) -> bool:
    return isinstance(options.family, dict) or isinstance(options.estimator, dict)


def failed_resamples(failures: Mapping[int, str], size: int) -> list[Finding]:
    """Report the resamples that failed, given the cause of each by its number."""
    if not failures:
        return []
    return [
        Finding(
            kind="resamples",
            size=len(failures) / size,
            message=f"{len(failures)} of {size} bootstrap resamples could not be fitted "
            f"(number {listing(failures)}; the first: {next(iter(failures.values()))})",
            remedy="the intervals rest on the others",
        )
    ]

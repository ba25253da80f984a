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

_LEAST_BLOCKS = 5  # fewer blocks give under 40 different resamples
_MOST_FAILURES = 0.25  # if a larger share of the resamples fails, the rest are not representative


@dataclass(frozen=True, kw_only=True)
class Resampling(Checked):
    """The options of the bootstrap: the number of resamples, and the seed."""

    bootstrap: int = 0
    seed: int = 0


@dataclass(frozen=True)
class Resamples:
    """The refitted margins and models, for every resample that could be fitted."""

    margins: dict[Node, list[Any]]
    models: list[list[OnTree]]  # for each variant
    checks: Checks = field(default_factory=Checks)


class Resample(NamedTuple):
    """One bootstrap resample, as a custom estimator receives it."""

    rows: Array  # the positions in the sample that were drawn
    ranks: RankedSample  # of those rows
    seed: list[int]


# A variant says how to refit the dependence, and gives the k and k_λ of the whole sample. In place
# of options it may have a function, which gets a resample with its k and k_λ and returns the model.
Variant = tuple[Options | Callable[[Resample, int, int], Any], int, int]


def resample(
    data: Prepared,
    variants: Sequence[Variant],
    resampling: Resampling,
    progress: Progress | None = None,
) -> Resamples:
    """Run a block bootstrap over whole seasons, refitting the margins and each dependence variant.

    A variant is (options, k, k_λ), and all variants share the resamples. Seasons with complete rows
    and seasons without are separate strata, so that records of different lengths keep their
    lengths. Thresholds stay fixed, and k keeps its share of the rows. Raise ValueError if over a
    quarter of the resamples cannot be fitted.
    """
    size = resampling.bootstrap
    margins: dict[Node, list[Any]] = {name: [] for name in data.margin_fits}
    models: list[list[OnTree]] = [[] for _ in variants]
    if not size:
        return Resamples(margins, models)
    of_options = [options for options, *_ in variants if isinstance(options, Options)]
    if any(_chooses_by_edge(options) and options.tree is None for options in of_options):
        raise ValueError("a bootstrap with choices by edge needs a fixed tree")
    blocks = data.blocks
    count = len(data.record.block_labels)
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
    for number, outcome in enumerate(each("bootstrap", work, progress), 1):
        if isinstance(outcome, str):
            failures[number] = outcome
            continue
        for entries, entry in zip([*margins.values(), *models], outcome, strict=True):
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
    """Draw one block bootstrap resample, and refit the margins and each dependence variant.

    `blocks` gives each row's block, and blocks are drawn with replacement within each of the
    `strata`. Return a list of the margins' refits followed by the models, or else an error message.
    """
    rng = np.random.default_rng(seed)
    drawn = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
    repeats = np.bincount(drawn, minlength=len(drawn))
    try:
        refits = [fit.resample(repeats, data.per_year) for fit in data.margin_fits.values()]
        rows = np.arange(len(blocks)).repeat(repeats[blocks])
        ranks = data.ranks.take(rows)
        for method, *sizes in variants:
            # Both k and k_λ keep their share of the rows.
            k, k_lambda = (
                min(max(round(s * ranks.n / data.ranks.n), 1), ranks.n - 1) for s in sizes
            )
            if isinstance(method, Options):
                refits.append(estimate_model(ranks, method, k, k_lambda).model)
            else:
                refits.append(method(Resample(rows, ranks, seed), k, k_lambda))
    except ValueError as error:
        return str(error)
    return refits


def _chooses_by_edge(options: Options) -> bool:
    """Return whether the options give a family or an estimator separately for each edge."""
    return isinstance(options.family, dict) or isinstance(options.estimator, dict)


def failed_resamples(failures: Mapping[int, str], size: int) -> list[Finding]:
    """Warn of bootstrap resamples that could not be fitted, out of `size` in all.

    `failures` maps the number of each such resample to its error message.
    """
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

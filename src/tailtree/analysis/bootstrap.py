"""A bootstrap over whole seasons that refits margins, tree and edges."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tailtree._common import Checked, DataWarning, Node, listing
from tailtree.analysis.prepare import Prepared
from tailtree.estimation.procedure import Options, estimate_tree_model
from tailtree.margins.tail import Tail
from tailtree.models.tree import TreeModel

_LEAST_BLOCKS = 5

Progress = Callable[[int, int], None]


@dataclass(frozen=True, kw_only=True)
class Resampling(Checked):
    bootstrap: int = 0
    seed: int = 0


@dataclass(frozen=True)
class Replicate:
    model: TreeModel
    tails: dict[Node, Tail]


def bootstrap(
    data: Prepared,
    variants: Sequence[tuple[Options, int, int]],
    resampling: Resampling,
    progress: Progress | None = None,
) -> list[list[Replicate]]:
    """Replicates for each (options, k, k_λ); the variants share their resamples and margins.

    Seasons with complete rows, and those without, are drawn apart, so that records of different
    lengths keep their lengths. Thresholds stay fixed, and k keeps its share of the rows.
    """
    size, seed = resampling.bootstrap, resampling.seed
    if any(isinstance(c, dict) and o.tree is None for o, *_ in variants for c in _choices(o)):
        raise ValueError("a bootstrap with choices by edge needs a fixed tree")
    joint = np.unique(data.blocks)
    if len(joint) < _LEAST_BLOCKS:
        raise ValueError(
            f"the bootstrap draws whole seasons and needs {_LEAST_BLOCKS}; "
            f"the data have {len(joint)}"
        )
    strata = [joint, np.setdiff1d(np.arange(data.n_blocks), joint)]
    rows = np.arange(len(data.blocks))

    def refit(rng: np.random.Generator) -> list[Replicate]:
        drawn = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in strata])
        counts = np.bincount(drawn, minlength=data.n_blocks)
        tails = {name: m.fit_tail(counts)[0] for name, m in data.margins.items()}
        ranks = data.ranks.take(rows.repeat(counts[data.blocks]))
        replicates = []
        for options, *sizes in variants:
            k, k_lambda = (
                min(max(round(s * ranks.n / data.ranks.n), 1), ranks.n - 1) for s in sizes
            )
            replicates.append(
                Replicate(estimate_tree_model(ranks, options, k, k_lambda).model, tails)
            )
        return replicates

    done, failed = [], {}
    for number in range(1, size + 1):
        try:
            done.append(refit(np.random.default_rng([seed, number])))
        except ValueError as error:
            failed[number] = error
        if progress:
            progress(number, size)
    if failed:
        message = (
            f"{len(failed)} of {size} bootstrap resamples could not be fitted "
            f"(number {listing(failed)}; the first: {next(iter(failed.values()))})"
        )
        if len(failed) > size / 4:
            raise ValueError(message)
        warnings.warn(f"{message}; the intervals rest on the others", DataWarning, stacklevel=3)
    return [list(column) for column in zip(*done, strict=True)]


def _choices(options: Options) -> tuple[object, object]:
    return options.family, options.estimator

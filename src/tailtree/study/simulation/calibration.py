"""Two simulation checks: the coverage of intervals, and how often `auto` picks the true family."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailtree._common import Node
from tailtree.analysis.fit import Fit
from tailtree.analysis.pipeline.fitting import fit_ranks
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.fitting import select_families
from tailtree.estimation.options import Options
from tailtree.io.output import write_csv
from tailtree.models.families.built_in import BUILT_IN
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.settings.models import edge_law, model_note
from tailtree.study.settings.scenarios import Coverage, Selection
from tailtree.study.simulation.batch_jobs import batch_table
from tailtree.study.simulation.batches import read_batches
from tailtree.study.simulation.samples import Sampler, replication_seed

_Z = special.ndtri(0.975)


def write_coverage_batch(settings: Coverage, path: str) -> None:
    """Simulate the replications in the file's name, and write whether each 95% interval covered."""
    rows_of = partial(coverage_rows, Sampler(settings))
    write_csv(batch_table(rows_of, settings, "coverage", path), path)


def write_coverage(settings: Coverage, batches: Iterable[str], path: str) -> None:
    """Write the coverage rate of each estimator's 95% intervals, from the simulated batch files."""
    assert settings.replications is not None
    table = summarise_coverage(read_batches(list(batches), settings.replications))
    write_csv(table.assign(note=model_note(settings.model)), path)


def write_selection(settings: Selection, path: str) -> None:
    """Simulate how often family="auto" picks each edge family, and write the table as CSV."""
    write_csv(selection_table(settings), path)


def coverage_rows(sampler: Sampler[Coverage], replication: int) -> list[dict[str, Any]]:
    """Fit one simulated sample, and record whether each 95% interval contains the true value.

    The true tree and edge families are given to the fit. There is a row for each estimator and
    quantity: each edge parameter, the λ of one pair, and one exceedance probability.
    """
    settings = sampler.settings
    model = sampler.model
    assert isinstance(model, TreeModel)
    ranks = Ranks(sampler.draw(replication), model.nodes)
    families = {edge: type(law) for edge, law in model.edges.items()}
    # A tree with hidden nodes has an estimator of its own, so it is fitted only once.
    estimators = settings.estimators[:1] if model.latent else settings.estimators
    rows = []
    for estimator in estimators:
        options = Options(k=settings.k, family=families, estimator=estimator, tree=list(families))
        if model.latent:
            options = Options(k=settings.k, tree=list(families), latent=model.latent)
        fit = fit_ranks(ranks, options, checked=False)
        checks = _parameter_coverage(model, fit) | _derived_coverage(model, fit, settings.nodes)
        rows += [
            {"replication": replication, "estimator": fit.estimators[0], "quantity": name}
            | dict(zip(("truth", "estimate", "se", "covered"), values, strict=True))
            for name, values in checks.items()
        ]
    return rows


def _parameter_coverage(model: TreeModel, fit: Fit) -> dict[str, tuple[Any, ...]]:
    """Return (truth, estimate, SE, covered) for the 95% Wald interval of each edge parameter.

    `model` is the true model. An interval with an infinite standard error does not count as
    covering.
    """
    standard_errors = iter(fit.uncertainty.standard_errors())
    checks = {}
    for (a, b), law in model.edges.items():
        for name, truth in law.parameters.items():
            estimate = fit.model.edges[a, b].parameters[name]
            se = next(standard_errors)
            is_covered = abs(estimate - truth) <= _Z * se < np.inf
            checks[f"{name} {a}–{b}"] = (truth, estimate, se, is_covered)
    return checks


def _derived_coverage(
    model: TreeModel, fit: Fit, nodes: Sequence[Node]
) -> dict[str, tuple[Any, ...]]:
    """Return (truth, estimate, SE, covered) for the 95% intervals of two derived quantities.

    These are the tail dependence coefficient λ = 2 − ℓ(1, 1) of the first and last of `nodes`, and
    the probability that any of `nodes` exceeds its 0.999 quantile. `model` is the true model.
    """
    tail_probabilities = dict.fromkeys(nodes, 0.001)
    truths_and_intervals = {
        f"λ {nodes[0]}–{nodes[-1]}": (
            2 - model.stdf({nodes[0]: 1, nodes[-1]: 1}),
            fit.tail_dependence_interval(nodes[0], nodes[-1]),
        ),
        f"P(any of {', '.join(map(str, nodes))})": (
            model.exceedance_probability(tail_probabilities),
            fit.exceedance_interval(tail_probabilities),
        ),
    }
    return {
        name: (truth, interval.estimate, interval.se, interval.lower <= truth <= interval.upper)
        for name, (truth, interval) in truths_and_intervals.items()
    }


def summarise_coverage(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the coverage rate over the replications for each estimator and quantity.

    The column `se` is the binomial standard error of that rate. The SD of the estimates stands
    beside the median reported standard error, which should be close to it.
    """
    table = rows.groupby(["estimator", "quantity"], sort=False).agg(
        replications=("covered", "size"),
        truth=("truth", "first"),
        median_estimate=("estimate", "median"),
        sd_of_estimates=("estimate", "std"),
        median_reported_se=("se", "median"),
        coverage=("covered", "mean"),
    )
    return table.assign(se=_binomial_error(table["coverage"], table["replications"])).reset_index()


def selection_table(settings: Selection) -> pd.DataFrame:
    """Simulate how often family="auto" picks each family for an edge, by true family and k.

    Each bivariate sample has n = k / `settings.share` rows. The column `right` is the share of
    correct choices, and `right_se` is its binomial standard error.
    """
    rows = []
    total = settings.replications
    for entry in settings.laws:
        law = edge_law(entry)
        model = TreeModel({(0, 1): law})
        for k in settings.k:
            n = round(k / settings.share)
            picks = []
            # The replications go in groups of about a million rows, to limit the memory.
            for numbers in np.array_split(np.arange(1, total + 1), 1 + total * n // 1_000_000):
                seeds = (replication_seed(settings.seed, law.name, n, int(r)) for r in numbers)
                samples = [model.draw(n, np.random.default_rng(seed)) for seed in seeds]
                if samples:  # side by side, so that they are fitted together
                    ranks = Ranks(np.hstack(samples), range(2 * len(samples)))
                    pairs = [(j, j + 1) for j in range(0, ranks.d, 2)]
                    picks += select_families(ranks.pair_tails(pairs, k), k)
            right = picks.count(type(law)) / total
            rows.append(
                {"truth": repr(law), "n": n, "k": k, "replications": total}
                | {"right": right, "right_se": _binomial_error(right, total)}
                | {cls.name: picks.count(cls) / total for cls in BUILT_IN}
            )
    return pd.DataFrame(rows)


def _binomial_error(share: Any, count: Any) -> Any:
    """Return √(p (1 − p) / n), the standard error of a proportion p = `share` of `count` trials."""
    return np.sqrt(share * (1 - share) / count)

"""Two checks of the estimators: do intervals cover, and does `auto` find the family?"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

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
    rows_of = partial(coverage_rows, Sampler(settings))
    write_csv(batch_table(rows_of, settings, "coverage", path), path)


def write_coverage(settings: Coverage, batches: Iterable[str], path: str) -> None:
    assert settings.replications is not None
    table = summarise_coverage(read_batches(list(batches), settings.replications))
    write_csv(table.assign(note=model_note(settings.model)), path)


def write_selection(settings: Selection, path: str) -> None:
    write_csv(selection_table(settings), path)


def coverage_rows(sampler: Sampler[Coverage], replication: int) -> list[dict[str, Any]]:
    """Whether each 95% interval holds the truth, with the tree and the families known."""
    settings, model = sampler.settings, sampler.model
    assert isinstance(model, TreeModel)
    ranks = Ranks(sampler.draw(replication), model.nodes)
    chosen = {edge: type(law) for edge, law in model.edges.items()}
    nodes = settings.nodes
    tails = dict.fromkeys(nodes, 0.001)
    rows = []
    for estimator in settings.estimators[: 1 if model.latent else None]:
        options = Options(k=settings.k, family=chosen, estimator=estimator, tree=list(chosen))
        if model.latent:
            options = Options(k=settings.k, tree=list(chosen), latent=model.latent)
        fit = fit_ranks(ranks, options, checked=False)
        errors, found = iter(fit.uncertainty.standard_errors()), {}
        for (a, b), law in model.edges.items():
            for key, truth in law.parameters.items():
                value, se = fit.model.edges[a, b].parameters[key], next(errors)
                found[f"{key} {a}–{b}"] = (truth, value, se, abs(value - truth) <= _Z * se < np.inf)
        derived = {
            f"λ {nodes[0]}–{nodes[-1]}": (
                2 - model.stdf({nodes[0]: 1, nodes[-1]: 1}),
                fit.tail_dependence_interval(nodes[0], nodes[-1]),
            ),
            f"P(any of {', '.join(map(str, nodes))})": (
                model.exceedance_probability(tails),
                fit.exceedance_interval(tails),
            ),
        }
        for name, (truth, i) in derived.items():
            found[name] = (truth, i.estimate, i.se, i.lower <= truth <= i.upper)
        rows += [
            {"replication": replication, "estimator": fit.estimators[0], "quantity": name}
            | dict(zip(("truth", "estimate", "se", "covered"), values, strict=True))
            for name, values in found.items()
        ]
    return rows


def summarise_coverage(rows: pd.DataFrame) -> pd.DataFrame:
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
    """Tabulate how often `auto` picks each family, by true family and k."""
    rows, total = [], settings.replications
    for entry in settings.laws:
        law = edge_law(entry)
        model = TreeModel({(0, 1): law})
        for k in settings.k:
            n = round(k / settings.share)
            picks = []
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
    return np.sqrt(share * (1 - share) / count)

"""Running a user's estimators, and a user's measures on any fit."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np

from tailtree.io.output import write_csv
from tailtree.models.dependence import Dependence
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.plugins import described
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.scenarios import NONE, Fitting, Measuring, OwnFitting, Use
from tailtree.study.settings.stored_models import (
    as_entry,
    entry_text,
    on_nodes,
    returned_model,
    stored_model,
)
from tailtree.study.simulation.batches import read_batch
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.samples import Sampler, run_batch, stack

Rows = list[dict[str, Any]]


def write_own_fits(settings: OwnFitting, scenario: str, path: str) -> None:
    """Fit and measure a user's estimator on the replications that the file is named for."""
    work = partial(own_fits, settings, Sampler(settings.cell))
    write_csv(stack(run_batch(work, scenario, path)), path)


def write_measures(settings: Measuring, scenario: str, fits: str, path: str) -> None:
    """Apply a user's measures to a batch of our stored fits, row for row."""
    sampler = Sampler(settings.cell)
    by_number = groupby(read_batch(fits, with_models=True), lambda row: int(row["replication"]))
    rows = {number: list(own) for number, own in by_number}

    def work(number: int) -> Rows:
        draw, found = Draw(sampler, number, settings.ties), []
        for row in rows[number]:
            k, model = int(row["k"]), stored_model(row["model"])
            k_lambda = k if row["k_lambda"] == "k" else int(row["k_lambda"])
            values = _measured(draw, settings.measures, model, k, k_lambda)
            found.append({"replication": number} | values)
        return found

    write_csv(stack(run_batch(work, scenario, path)), path)


def own_fits(settings: OwnFitting, sampler: Sampler[Fitting], replication: int) -> Rows:
    """A row for each k and k_lambda, and for each tree and family if the estimator takes them."""
    cell, (use,) = settings.cell, settings.cell.estimators
    draw, rows = Draw(sampler, replication, cell.ties), []
    columns = [*BUILT_IN_MEASURES, *(f"p_{name}" for name in cell.targets())]
    columns += [measure.label for measure in settings.measures] + ["model"]
    made: dict[Any, Dependence | str] = {}
    grid = product(cell.weights or [NONE], cell.k_lambda, cell.families or [NONE], cell.k)
    for weights, rule, family, k in grid:
        size = k if rule == "k" else rule
        on_lambda = {"k_lambda", "lambda_hat", "tree"} & set(use.asks)
        key = (weights, family, "k" in use.asks and k, bool(on_lambda) and size)
        if key not in made:
            known = {"weights": weights, "family": family, "k": k, "k_lambda": size}
            made[key] = _fitted(draw, use, known, settings.failures == "count")
        labels = {"weights": weights, "k_lambda": rule, "family": family, "estimator": use.label}
        row = draw.labels() | labels | {"k": k} | dict.fromkeys(columns)
        if isinstance(model := made[key], Dependence):
            row |= draw.measured(model, size) | draw.probabilities(model)
            row |= _measured(draw, settings.measures, model, k, size)
            row["model"] = entry_text(as_entry(model))
        if settings.failures == "count":
            row["failure"] = model if isinstance(model, str) else ""
        rows.append(row)
    return rows


def _fitted(draw: Draw, use: Use, known: dict[str, Any], count: bool) -> Dependence | str:
    """Return the fit, or if failures are counted, why there is none."""
    part = PARTS["estimator"][use.name]
    try:
        result = draw.call(part, use.arguments, **known)
    except Exception as error:
        if count:
            return " ".join(described(error).split())
        error.add_note("To count such samples and go on, set failures: count.")
        raise
    if result is None and count:
        return f"{part} returned None"
    return on_nodes(returned_model(result, part), draw.truth.nodes, part)


def _measured(
    draw: Draw, measures: Sequence[Use], model: Dependence, k: int, k_lambda: int
) -> dict[str, float | None]:
    found = {}
    for use in measures:
        part = PARTS["measure"][use.name]
        value = draw.call(part, use.arguments, fitted=model, k=k, k_lambda=k_lambda)
        is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf"
        if value is not None and (not is_number or np.isnan(value)):
            shown = value if is_number else type(value).__name__
            raise TypeError(
                f"{part} returned {shown}; it must return a number, or None where it does not apply"
            )
        found[use.label] = None if value is None else float(value)
    return found

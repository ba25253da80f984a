"""Applying a plugin's measures to a fit, also to one that an earlier job stored."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from tailtree.io.output import write_csv
from tailtree.models.dependence import Dependence
from tailtree.study.parts.registry import PARTS
from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.scenarios import Measuring
from tailtree.study.settings.stored_models import stored_model
from tailtree.study.simulation.batches import Row, read_batch
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.samples import Sampler, run_batch, stack


def plugin_measures(
    draw: Draw, measures: Sequence[Use], model: Dependence, request: Request
) -> dict[str, float | None]:
    values = {}
    for use in measures:
        part = PARTS["measure"][use.name]
        value = draw.call(part, use.arguments, request, fitted=model)
        is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf"
        if value is not None and (not is_number or np.isnan(value)):
            shown = value if is_number else type(value).__name__
            raise TypeError(
                f"{part} returned {shown}; it must return a number, or None where it does not apply"
            )
        values[use.label] = None if value is None else float(value)
    return values


def write_measures(settings: Measuring, scenario: str, fits: str, path: str) -> None:
    """Measure a batch of stored built-in fits, row for row, so that a new measure refits none."""
    sampler = Sampler(settings.cell)
    by_number = groupby(read_batch(fits, with_models=True), lambda row: int(row["replication"]))
    stored = {number: list(rows) for number, rows in by_number}

    def measure(number: int) -> list[dict[str, Any]]:
        draw, rows = Draw(sampler, number, settings.ties), []
        for row in stored[number]:
            model = stored_model(row["model"])
            values = plugin_measures(draw, settings.measures, model, _request_of(row))
            rows.append({"replication": number} | values)
        return rows

    write_csv(stack(run_batch(measure, scenario, path)), path)


def _request_of(row: Row) -> Request:
    rule: Any = "k" if row["k_lambda"] == "k" else int(row["k_lambda"])
    use = Use(row["estimator"], row["estimator"])
    return Request(use, row["weights"], rule, row["family"], int(row["k"]))

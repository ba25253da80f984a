"""Applying a plugin's measures to a fit, whether it is new or was stored by an earlier job."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailtree.models.dependence import Dependence
from tailtree.study.parts.estimators import JointFit, TreeAlone, estimator_part
from tailtree.study.parts.registry import PARTS, Part
from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.bundles import Bundle, each_cell
from tailtree.study.settings.scenarios import Fitting, Measuring
from tailtree.study.settings.stored_models import stored_model
from tailtree.study.simulation.batch_jobs import run_batch, stack, write_batches
from tailtree.study.simulation.batches import Batch, Row, read_batch, tables_in_a_bundle
from tailtree.study.simulation.columns import KEY_MARK
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.journal import Journal, journal_for
from tailtree.study.simulation.requests import built_in_requests
from tailtree.study.simulation.samples import Sampler


def plugin_measures(
    draw: Draw, measures: Sequence[Use], request: Request, model: Dependence | None, result: Any
) -> dict[str, float | None]:
    """Apply the user's `measures` to one fit to the sample `draw`, and return the values by column.

    `result` is what the estimator returned, and `model` is the model in it, or None. A measure that
    needs a model is skipped without one. A number is stored under the measure's label, and each
    item of a mapping under "label:key".
    """
    values: dict[str, float | None] = {}
    for use in measures:
        if model is None and "fitted" in use.asks:
            continue
        part = PARTS["measure"][use.name]
        measure_request = request._replace(use=use)
        value = draw.call(part, measure_request, fitted=lambda: model, result=lambda: result).result
        if isinstance(value, Mapping | pd.Series):
            for key, item in value.items():
                values[f"{use.label}{KEY_MARK}{key}"] = _checked_number(item, part, f" for {key!r}")
        elif value is not None:
            values[use.label] = _checked_number(value, part)
    return values


def _checked_number(value: Any, part: Part, where: str = "") -> float | None:
    """Return what the measure `part` gave as a float, or None where the measure does not apply.

    Raise TypeError for NaN or anything but a scalar number. `where` adds context to the message.
    """
    if value is None:
        return None
    is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf"
    if not is_number or np.isnan(value):
        raise TypeError(
            f"{part} returned {value if is_number else type(value).__name__}{where}; it must "
            "return a number, a mapping to numbers, or None where it does not apply"
        )
    return float(value)


def write_measures(settings: Measuring | Bundle, scenario: str, fits: str, path: str) -> None:
    """Apply the plugins' measures to the fits in the batch file `fits`, and write the values.

    The output has a row for each stored row, so adding a measure needs no refit. Only a measure
    that asks for `result`, the whole `Fit`, has each fit made again.
    """
    batches = {"": Batch(fits)} if isinstance(settings, Measuring) else tables_in_a_bundle(fits)
    by_path = {alone: batches[cell] for cell, _, alone in each_cell(settings, path)}

    def tables_of(cell: Measuring, path: str) -> list[pd.DataFrame]:
        return [_measure_stored_fits(cell, scenario, by_path[path], path)]

    write_batches(tables_of, settings, [path])


def _measure_stored_fits(
    settings: Measuring, scenario: str, fits: Batch, path: str
) -> pd.DataFrame:
    """Return a table of the plugins' measures, with a row for each fit stored in the batch `fits`.

    Each replication's sample is drawn again from its seed, and a failed fit gets no values. `path`
    is the output file, whose name gives the replications. Finished values are cached on disk.
    """
    sampler, fitting = Sampler(settings.cell), settings.fitting
    stored = {number: list(rows) for number, rows in read_batch(fits, with_models=True)}

    def measures_of(draw: Draw, request: Request, stored_text: str) -> dict[str, float | None]:
        """Rebuild a stored fit from its JSON text, and return the plugins' measures of it."""
        model = stored_model(stored_text) if stored_text else None
        result = _result_of(draw, request, fitting) if fitting else None
        return plugin_measures(draw, settings.measures, request, model, result)

    def measure(number: int, journal: Journal) -> list[dict[str, Any]]:
        """Return a row of measures for each stored fit of replication `number`, using the cache."""
        draw = Draw(sampler, number, settings.ties, fitting.learners if fitting else (), journal)
        requests = built_in_requests(fitting) if fitting else map(_request_of, stored[number])
        rows = []
        for row, request in zip(stored[number], requests, strict=True):
            values = {}
            if not row.get("failure"):
                work = [request, draw.learner(request.weights), row["model"]]
                values = draw.remembered(work, partial(measures_of, draw, request, row["model"]))
            rows.append({"replication": number} | values)
        return rows

    shared = [settings.cell, settings.ties, settings.measures, fitting.tuning if fitting else None]
    with journal_for(path, shared) as journal:
        return stack(run_batch(partial(measure, journal=journal), scenario, path))


def _result_of(draw: Draw, request: Request, fitting: Fitting) -> Any:
    """Run a built-in estimator again on the sample, for a measure that asks for its whole result.

    Return a `Fit`, or the list of edges in a study of trees alone.
    """
    part = estimator_part(request.use.name)
    result = draw.call(part, request, tuning=lambda: fitting.tuning).result
    if isinstance(result, JointFit):
        return result.full_fit()
    return result.edges if isinstance(result, TreeAlone) else result


def _request_of(row: Row) -> Request:
    """Rebuild a fit's description (estimator, tree learner, k_λ, family, k) from its CSV row."""
    rule: Any = "k" if row["k_lambda"] == "k" else int(row["k_lambda"])
    use = Use(row["estimator"], row["estimator"])
    return Request(use, row["weights"], rule, row["family"], int(row["k"]) if row["k"] else None)

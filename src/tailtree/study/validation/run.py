"""Running the cases, and summing up their bias, coverage and width."""

import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import DataWarning, check_choice
from tailtree.analysis.pipeline.analyse import analyse
from tailtree.io.output import write_csv
from tailtree.study.settings.study import Validation
from tailtree.study.simulation.batch_jobs import batch_table
from tailtree.study.simulation.batches import read_batches
from tailtree.study.simulation.samples import replication_seed
from tailtree.study.validation.cases import all_cases
from tailtree.study.validation.design import AT_ZERO, RISKS, WITH_FLAT_PRIOR

LEAST_COVERAGE = 0.88


def validation_cases(settings: Validation) -> list[str]:
    """Return the names of the cases that the config asks for, and refuse an unknown name."""
    names = list(all_cases() if settings.cases == "all" else settings.cases)
    for name in names:
        check_choice("validation case", name, all_cases())
    return names


def replicate(name: str, seed: int, replication: int) -> list[dict[str, Any]]:
    """Simulate and fit one record of a case, and return a row for each of its questions.

    The estimate and its limits are divided by the true answer. `warned` is 1 if the first fit
    gave the warning that the case expects, and NaN if it expects none.
    """
    case = all_cases()[name]
    data = case.make(np.random.default_rng(replication_seed(seed, name, 0, replication)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        fit = analyse(case.mend(data), **case.options)
        first = fit if case.first is None else analyse(data, **case.first)
        answers = [np.array(check.ask(fit)) / check.truth for check in case.checks]
    findings = [f for f in first.checks.findings if not case.station or case.station in f.stations]
    warned = any(f.kind == case.finding for f in findings) if case.finding else np.nan
    rows = []
    for check, (estimate, lower, upper) in zip(case.checks, answers, strict=True):
        row = {"case": name, "replication": replication, "question": check.question}
        row |= {"estimate": estimate, "lower": lower, "upper": upper, "warned": float(warned)}
        risks = case.known.risks(fit) if case.known else dict.fromkeys(RISKS, np.nan)
        rows.append(row | risks)
    return rows


def write_validation_batch(seed: int, path: str) -> None:
    """Run one batch of replications. The folder of `path` names the case."""
    name = Path(path).parent.name
    write_csv(batch_table(partial(replicate, name, seed), seed, name, path), path)


def write_validation(settings: Validation, batches: Iterable[str], path: str) -> None:
    write_csv(summarise_validation(read_batches(list(batches), settings.replications)), path)


def summarise_validation(rows: pd.DataFrame) -> pd.DataFrame:
    """Summarise the replications of each case and question, and judge them by the stated bounds.

    All answers are ratios to the truth. `factor` is the median estimate, `coverage` is the share of
    the intervals that contain 1, and `width` is their median width.
    """
    table, rows = [], rows.reindex(columns=rows.columns.union(list(RISKS), sort=False))
    for (name, question), part in rows.groupby(["case", "question"], sort=False):
        case = all_cases()[name]
        bound = next(check.bound for check in case.checks if check.question == question)
        factor, factor_se = _median(part["estimate"])
        width, width_se = _median(part["upper"] - part["lower"])
        coverage = float(((part["lower"] <= 1) & (part["upper"] >= 1)).mean())
        risks: dict[str, float] = {}
        for key in RISKS:
            risks |= {key: part[key].mean(), f"{key}_se": part[key].sem()}
        failed = {
            "bias": bound and not 1 / bound <= factor <= bound,
            "coverage": coverage < LEAST_COVERAGE,
            "zero width": (part["upper"] <= part["lower"]).any(),
            "predictive risk": case.known
            and case.known.shape == 0
            and _outside(risks["predictive_risk"], AT_ZERO),
            "flat risk": case.known and _outside(risks["flat_risk"], WITH_FLAT_PRIOR),
        }
        faults = [fault for fault, present in failed.items() if present]
        table.append(
            {"case": name, "data": case.title, "question": question, "replications": len(part)}
            | {"factor": factor, "factor_se": factor_se, "bound": bound, "coverage": coverage}
            | {"coverage_se": np.sqrt(coverage * (1 - coverage) / len(part))}
            | {"width": width, "width_se": width_se, "warned": part["warned"].mean()}
            | {"verdict": f"out of bounds: {', '.join(faults)}" if faults else "within bounds"}
            | risks
        )
    return pd.DataFrame(table)


def _outside(value: float, bounds: tuple[float, float]) -> bool:
    return not bounds[0] <= value <= bounds[1]


def _median(values: pd.Series) -> tuple[float, float]:
    """Return the median and its standard error.

    The quantiles at 1/2 ± 0.98/√n form a distribution-free 95% interval, which is 3.92 errors wide.
    """
    half_width = min(0.5, 0.98 / np.sqrt(len(values)))
    low, middle, high = np.quantile(
        values, [0.5 - half_width, 0.5, 0.5 + half_width], method="nearest"
    )
    return float(middle), float(high - low) / 3.92

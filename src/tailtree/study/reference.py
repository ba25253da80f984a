"""The reference tables of the default run, and the comparison of another run with them.

`python -m tailtree.study.reference RESULTS FOLDER` renews them.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree.io.files import write_atomically
from tailtree.io.output import csv_text, read_csv
from tailtree.study.receipts import read_receipt

_OF_A_CASE = ("edges", "margins", "marginal_probabilities", "flood_probabilities", "facts")
_TABLES = (
    "trees/table1.csv",
    *(f"simulation/{name}/summary.csv" for name in ("gamma4", "gamma5", "psi4")),
    *(f"simulation/{name}/tree_errors.csv" for name in ("gamma4", "gamma5")),
    *(f"{case}/{table}.csv" for case in ("danube", "example_river") for table in _OF_A_CASE),
)
# The first two are measured values. The outer quantiles would add only bulk.
_LEFT_OUT = ("u", "threshold", "q05", "q05_se", "q25", "q25_se", "q75", "q75_se", "q95", "q95_se")
# Another BLAS or version moves the last digits, and so where a solver stops. A numerical Hessian
# magnifies that. Another seed moves a simulated mean by about 1e-2 of its size.
_RELATIVE, _OF_ERRORS, _ABSOLUTE = 1e-6, 1e-4, 1e-8
_ERRORS = ("_se", "lower", "upper")
_MONTE_CARLO = 4.5  # standard errors of a difference: one run in a hundred has any beyond it


@dataclass
class Verdict:
    lines: list[str] = field(default_factory=list)
    compared: int = 0
    differences: int = 0

    @property
    def passed(self) -> bool:
        return self.compared > 0 and not self.differences

    def __str__(self) -> str:
        outcome = f"{self.differences} differences from the reference, in {self.compared} tables."
        if not self.differences:
            outcome = f"All {self.compared} tables agree with the reference."
        return "\n".join([*self.lines, outcome if self.compared else "Nothing could be compared."])


def random_streams() -> list[float]:
    """One draw of each kind that the study uses. NumPy does not promise to keep them."""
    rng = np.random.default_rng(np.random.SeedSequence(1, spawn_key=(2, 3)))
    kinds = (rng.random, rng.standard_normal, rng.standard_exponential, lambda: rng.gamma(0.7))
    return [*(draw() for draw in kinds), float(rng.integers(1000)), float(rng.permutation(99)[0])]


def verify(results: Path, made: Iterable[str], reference: Path) -> Verdict:
    """Compare a run with the reference. `made` has the paths of the run's own tables."""
    about = json.loads((reference / "about.json").read_text(encoding="utf-8"))
    verdict, paths = Verdict(), set(map(Path, made))
    same_draws = np.allclose(random_streams(), about["random_streams"], rtol=1e-12)
    if not same_draws:
        verdict.lines.append(
            f"NumPy {np.__version__} draws other random numbers than {about['versions']['numpy']} "
            "did, so the simulations are judged by their Monte Carlo error."
        )
    for name in about["tables"]:
        if results / name not in paths:
            verdict.lines.append(f"{name}: not run")
        elif not same_draws and name.startswith("example_river"):
            verdict.lines.append(f"{name}: not compared, since its data are drawn")
        else:
            by_error = not same_draws and name.startswith("simulation")
            found = list(
                _differences(read_csv(results / name), read_csv(reference / name), by_error)
            )
            verdict.lines += [f"{name}: {line}" for line in found]
            verdict.compared += 1
            verdict.differences += len(found)
    return verdict


def _differences(ours: pd.DataFrame, theirs: pd.DataFrame, by_error: bool) -> Iterator[str]:
    if lacking := [column for column in theirs if column not in ours]:
        yield f"it lacks the columns {', '.join(lacking)}"
        return
    if len(ours) != len(theirs):
        yield f"it has {len(ours)} rows, and the reference {len(theirs)}"
        return
    labels = [c for c in theirs if theirs[c].dtype.kind != "f" and theirs[c].nunique() > 1]
    for column in theirs:
        a, b = ours[column], theirs[column]
        if b.dtype.kind not in "fi" or a.dtype.kind not in "fi":
            close = a.fillna("").astype(str) == b.fillna("").astype(str)
        elif not by_error:
            relative = _OF_ERRORS if column.endswith(_ERRORS) else _RELATIVE
            close = np.isclose(a, b, relative, _ABSOLUTE, equal_nan=True)
        elif f"{column}_se" in theirs:
            error = np.hypot(ours[f"{column}_se"], theirs[f"{column}_se"]).fillna(np.inf)
            close = (a == b) | ~(np.abs(a - b) > _MONTE_CARLO * error)
        else:  # an error or a limit has no error of its own, and a count of cases is random
            close = (a == b) | (b.dtype.kind == "f" or column == "infinite")
        for row in np.flatnonzero(~np.asarray(close)):
            where = ", ".join(f"{c} {theirs[c].iloc[row]}" for c in labels if c != column)
            yield f"line {row + 2} ({where}): {column} is {a.iloc[row]}, not {b.iloc[row]}"


def renew(results: Path, reference: Path) -> None:
    if lacking := [name for name in _TABLES if not read_receipt(results / name)]:
        raise ValueError(f"the run in {results} lacks {', '.join(lacking)}")
    versions = read_receipt(results / _TABLES[0])["software"][0]["versions"]
    about = {"renewed_by": "make reference", "versions": versions, "tables": _TABLES}
    files = {
        reference / name: csv_text(
            read_csv(results / name).drop(columns=list(_LEFT_OUT), errors="ignore")
        )
        for name in _TABLES
    }
    text = json.dumps(about | {"random_streams": random_streams()}, indent=1) + "\n"
    write_atomically(files | {reference / "about.json": text})


if __name__ == "__main__":
    renew(*map(Path, sys.argv[1:]))

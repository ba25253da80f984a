"""The published results of the default run, and the comparison of another run with them.

`python -m tailtree.study.verification.reference RESULTS FOLDER` renews them.
"""

import hashlib
import json
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from tailtree.io.files import write_atomically
from tailtree.io.output import csv_text, read_csv
from tailtree.study.receipts import read_receipt
from tailtree.study.settings.study import Settings
from tailtree.study.verification.differences import (
    Differences,
    picture_differences,
    table_differences,
    text_differences,
)

_COMPARISON = "comparison.csv"
_OF_A_CASE = ("edges", "margins", "marginal_probabilities", "flood_probabilities", "facts")
_SIMULATED = ("gamma4", "gamma5", "psi4")
_BY_PART = {
    "table1": ["trees/table1.csv", "tables/table1.tex", "figures/figure1.png"],
    "gamma4": [
        *(f"simulation/gamma4/{table}.csv" for table in ("summary", "tree_errors")),
        *(f"figures/figure{number}.png" for number in (2, 3)),
    ],
    "gamma5": [f"simulation/gamma5/{table}.csv" for table in ("summary", "tree_errors")],
    "psi4": ["simulation/psi4/summary.csv", "figures/figure4.png"],
    "danube": [
        *(
            f"danube/{table}.csv"
            for table in (*_OF_A_CASE, "d_hat", "tail_dependence", "tied_trees")
        ),
        *(f"tables/table{number}.tex" for number in (2, 3)),
        *(f"figures/figure{number}.png" for number in (5, 6)),
    ],
    "example_river": [f"example_river/{table}.csv" for table in _OF_A_CASE],
    "comparison": [_COMPARISON],
}
_PART_OF = {name: part for part, names in _BY_PART.items() for name in names}
_COPIES = {
    "tables/table1.csv": "trees/table1.csv",
    "tables/table2.csv": "danube/marginal_probabilities.csv",
    "tables/table3.csv": "danube/flood_probabilities.csv",
}
# The first two are measured values. The outer quantiles would add only bulk.
_LEFT_OUT = ("u", "threshold", "q05", "q05_se", "q25", "q25_se", "q75", "q75_se", "q95", "q95_se")
_WORDING = ("note", "tolerance")  # of comparison.csv, which hold rounded numbers
_MOST_LINES = 10  # of differences in one file


@dataclass
class Verdict:
    total: int
    lines: list[str] = field(default_factory=list)
    compared: int = 0
    in_part: int = 0  # of those compared, how many lack some rows
    differing: int = 0

    @property
    def passed(self) -> bool:
        return self.compared > 0 and not self.differing

    @property
    def outcome(self) -> str:
        checked = f"{self.compared} of the {self.total} reference results were checked"
        checked += f", {self.in_part} of them in part" if self.in_part else ""
        if not self.passed:
            return f"Not verified: {checked}, and {self.differing} differ."
        if self.compared < self.total or self.in_part:
            return f"Verified in part: {checked}, and those agree."
        return f"Verified in full: all {self.total} reference results were checked, and agree."

    def __str__(self) -> str:
        return "\n".join([*self.lines, self.outcome])

    def add(self, name: str, differences: Differences) -> None:
        self.lines += [f"{name}: {line}" for line in differences.found[:_MOST_LINES]]
        if (more := len(differences.found) - _MOST_LINES) > 0:
            self.lines.append(f"{name}: and {more} more differences")
        if differences.lacking:
            self.lines.append(f"{name}: {differences.lacking} rows of the reference were not run")
        self.compared += 1
        self.in_part += bool(differences.lacking)
        self.differing += bool(differences.found)


def random_streams() -> list[float]:
    """One draw of each kind that the study uses. NumPy does not promise to keep them."""
    rng = np.random.default_rng(np.random.SeedSequence(1, spawn_key=(2, 3)))
    kinds = (rng.random, rng.standard_normal, rng.standard_exponential, lambda: rng.gamma(0.7))
    return [*(draw() for draw in kinds), float(rng.integers(1000)), float(rng.permutation(99)[0])]


def renderer() -> str:
    """Name what decides the pixels of a figure."""
    from matplotlib import __version__, ft2font

    return f"Matplotlib {__version__} with FreeType {ft2font.__freetype_version__}"


def settings_digests(config: Mapping[str, Any]) -> dict[str, str]:
    """Hash the settings of each part, and the style, given as in provenance.json."""
    parts = {"table1": config["table1"], **config["scenarios"], **config["case_studies"]}
    parts["style"] = {key: value for key, value in config["style"].items() if key != "formats"}
    return {
        name: hashlib.sha256(msgspec.json.encode(part, order="sorted")).hexdigest()[:16]
        for name, part in parts.items()
        if name in (*_BY_PART, "style")
    }


def verify(
    results: Path, made: Iterable[str], reference: Path, settings: Settings | None = None
) -> Verdict:
    """Compare a run with the reference. `made` has the paths of the run's own results.

    A part whose `settings` are not the reference's may lack rows, and has its own figures.
    """
    about = json.loads((reference / "about.json").read_text(encoding="utf-8"))
    sources = {name: name for name in about["tables"]} | about.get("copies", {})
    verdict, paths = Verdict(len(sources)), set(map(Path, made))
    own = settings_digests(msgspec.to_builtins(settings)) if settings else {}
    altered = {part for part, digest in own.items() if digest != about["settings"][part]}
    same_draws = np.allclose(random_streams(), about["random_streams"], rtol=1e-12)
    if not same_draws:
        verdict.lines.append(
            f"NumPy {np.__version__} draws other random numbers than {about['versions']['numpy']} "
            "did, so the simulations are judged by their Monte Carlo error."
        )
    skipped: Counter[str] = Counter()
    for name, source in sources.items():
        part, ours, theirs = _PART_OF[source], results / name, reference / source
        redrawn = not same_draws and part in (*_SIMULATED, "example_river")
        if ours not in paths:
            skipped[f"{part}: not run"] += 1
        elif redrawn and not name.startswith("simulation"):
            skipped[f"{part}: not compared, since its data are drawn"] += 1
        elif name == _COMPARISON:
            verdict.add(name, _verdict_differences(ours, theirs, same_draws))
        elif name.endswith(".csv"):
            found = table_differences(read_csv(ours), read_csv(theirs), redrawn)
            if found.lacking and not (part in altered and part in _SIMULATED):
                found = Differences([*found.found, f"it lacks {found.lacking} of the rows"])
            verdict.add(name, found)
        elif part in altered:
            skipped[f"{part}: not compared, since the config changes what is shown"] += 1
        elif name.endswith(".tex"):
            verdict.add(name, text_differences(ours, theirs))
        elif "style" in altered or renderer() != about["renderer"]:
            skipped[f"figures: compared only in the default style, by {about['renderer']}"] += 1
        else:
            verdict.add(name, picture_differences(ours, theirs))
    verdict.lines += [f"{why} ({count} of the results)" for why, count in skipped.items()]
    return verdict


def _verdict_differences(ours: Path, theirs: Path, same_draws: bool) -> Differences:
    rows = read_csv(ours).query("verdict != 'not run'")
    if not same_draws:
        rows = rows[~rows["item"].str.startswith("Section 5")]
    return table_differences(rows, read_csv(theirs), False)


def renew(results: Path, reference: Path) -> None:
    if lacking := [name for name in _PART_OF if not read_receipt(results / name)]:
        raise ValueError(f"the run in {results} lacks {', '.join(lacking)}")
    files = {name: (results / name).read_bytes() for name in _PART_OF}
    for name in (name for name in files if name.endswith(".csv")):
        dropped = [*_LEFT_OUT, *_WORDING * (name == _COMPARISON)]
        table = read_csv(results / name).drop(columns=dropped, errors="ignore")
        files[name] = csv_text(table).encode()
    provenance = json.loads((results / "provenance.json").read_text(encoding="utf-8"))
    about = {
        "renewed_by": "make reference",
        "versions": provenance["versions"],
        "renderer": renderer(),
        "tables": list(files),
        "copies": _COPIES,
        "sha256": hashlib.sha256(b"".join(files.values())).hexdigest(),
        "settings": settings_digests(provenance["config"]),
        "random_streams": random_streams(),
    }
    files["about.json"] = (json.dumps(about, indent=1) + "\n").encode()
    write_atomically({reference / name: content for name, content in files.items()})


if __name__ == "__main__":
    renew(*map(Path, sys.argv[1:]))

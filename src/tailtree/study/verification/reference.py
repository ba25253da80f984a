"""The published results of the default run, and a record of how they were made.

`python -m tailtree.study.verification.reference RESULTS FOLDER` renews them.
"""

import hashlib
import json
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import yaml

from tailtree.io.files import write_atomically
from tailtree.io.output import csv_text, read_csv
from tailtree.study.provenance.receipts import read_receipt
from tailtree.study.provenance.versions import shipped_workflow
from tailtree.study.settings.study import Settings

COMPARISON = "comparison.csv"
_OF_A_CASE = ("edges", "margins", "marginal_probabilities", "flood_probabilities", "facts")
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
    "comparison": [COMPARISON],
}
PART_OF = {name: part for part, names in _BY_PART.items() for name in names}
_COPIES = {
    "tables/table1.csv": "trees/table1.csv",
    "tables/table2.csv": "danube/marginal_probabilities.csv",
    "tables/table3.csv": "danube/flood_probabilities.csv",
}
# The first two are measured values. The outer quantiles and other statistics would add only bulk.
_LEFT_OUT = (
    *("u", "threshold", "q05", "q05_se", "q25", "q25_se", "q75", "q75_se", "q95", "q95_se"),
    *("sd", "sd_se", "rmse", "rmse_se", "zero_or_one"),
)
_WORDING = ("note", "tolerance")  # of comparison.csv, which hold rounded numbers


@dataclass(frozen=True)
class Reference:
    """A folder with the reference results, the settings that made them, and about.json."""

    folder: Path

    @cached_property
    def about(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "about.json").read_text(encoding="utf-8")))

    @cached_property
    def settings(self) -> Settings:
        text = (self.folder / "settings.yaml").read_text(encoding="utf-8")
        return msgspec.convert(yaml.safe_load(text), Settings)

    @property
    def sources(self) -> dict[str, str]:
        """Map the path of each result to the reference file that it is compared with."""
        return {name: name for name in self.about["tables"]} | self.about["copies"]

    def digest(self) -> str:
        """Return the SHA-256 of the reference's files as they now are on disk."""
        names = ["about.json", "settings.yaml", *self.about["tables"]]
        contents = b"".join((self.folder / name).read_bytes() for name in names)
        return hashlib.sha256(contents).hexdigest()


def reference_for(folder: Path) -> Reference:
    """Return the reference in `folder` if it is that of the installed tailtree.

    Otherwise return the reference that was installed. The results come from the installed code, so
    a reference from another release would call every correction a difference.
    """
    installed = Reference(shipped_workflow() / "config" / "reference")
    if not (folder / "settings.yaml").is_file():
        return installed
    copy = Reference(folder)
    return copy if copy.about["sha256"] == installed.about["sha256"] else installed


def random_streams() -> list[float]:
    """Draw one number of each kind that the study uses, from a fixed seed.

    NumPy does not promise the same draws in every version. Comparing these numbers with the stored
    ones tells whether a simulation can be expected to repeat the reference exactly.
    """
    rng = np.random.default_rng(np.random.SeedSequence(1, spawn_key=(2, 3)))
    kinds = (rng.random, rng.standard_normal, rng.standard_exponential, lambda: rng.gamma(0.7))
    return [*(draw() for draw in kinds), float(rng.integers(1000)), float(rng.permutation(99)[0])]


def renderer() -> str:
    """Name the versions of Matplotlib and FreeType, which decide the pixels of a figure."""
    from matplotlib import __version__, ft2font

    return f"Matplotlib {__version__} with FreeType {ft2font.__freetype_version__}"


def renew(results: Path, folder: Path) -> None:
    """Replace the reference in `folder` by the results and settings of a complete default run."""
    if lacking := [name for name in PART_OF if not read_receipt(results / name)]:
        raise ValueError(f"the run in {results} lacks {', '.join(lacking)}")
    files = {name: _as_kept(results, name) for name in PART_OF}
    provenance = json.loads((results / "provenance.json").read_text(encoding="utf-8"))
    config = provenance["config"]
    settings = {
        "seed": config["seed"],
        "table1": config["table1"],
        "scenarios": {k: v for k, v in config["scenarios"].items() if k in _BY_PART},
        "case_studies": {k: v for k, v in config["case_studies"].items() if k in _BY_PART},
        "style": config["style"],
    }
    text = yaml.safe_dump(
        settings, default_flow_style=None, sort_keys=False, allow_unicode=True, width=100
    )
    files["settings.yaml"] = f"# The settings of the reference run.\n{text}".encode()
    about = {
        "renewed_by": "make reference",
        "versions": provenance["versions"],
        "renderer": renderer(),
        "tables": list(PART_OF),
        "copies": _COPIES,
        "sha256": hashlib.sha256(b"".join(files.values())).hexdigest(),
        "random_streams": random_streams(),
    }
    files["about.json"] = (json.dumps(about, indent=1) + "\n").encode()
    write_atomically({folder / name: content for name, content in files.items()})


def _as_kept(results: Path, name: str) -> bytes:
    """Return a result file's bytes for the reference, without the columns that it leaves out."""
    if not name.endswith(".csv"):
        return (results / name).read_bytes()
    dropped = [*_LEFT_OUT, *_WORDING] if name == COMPARISON else list(_LEFT_OUT)
    return csv_text(read_csv(results / name).drop(columns=dropped, errors="ignore")).encode()


if __name__ == "__main__":
    renew(*map(Path, sys.argv[1:]))

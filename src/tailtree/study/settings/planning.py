"""What the workflow needs to know to run no more than it must."""

import hashlib
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*from tailtree([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_SAMPLING = ("model", "scale", "seed", "stream", "sets", "levels")
_FITTING = ("weights", "families", "estimators", "tuning", "ties")


@cache
def code_digest(*modules: str) -> str:
    """A hash of these modules, all they import from tailtree, and NumPy's and SciPy's versions.

    Snakemake does not see imported code, so each rule carries this as a parameter.
    """
    files: set[Path] = set()
    pending = list(modules)
    while pending:
        path = _PACKAGE.joinpath(*pending.pop().split("."))
        source = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        if source.is_file() and source not in files:
            files.add(source)
            for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
                pending += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    if _PACKAGE / "io" / "html.py" in files:
        files |= set(_PACKAGE.glob("templates/*.html"))
    digest = hashlib.sha256(f"{version('numpy')} {version('scipy')}".encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def plan_batches(folder: str | Path, replications: int, size: int) -> list[str]:
    """Ranges such as "1-100" that cover the replications, reusing those already in the folder.

    So neither more replications nor another batch size recomputes any.
    """
    done: dict[int, int] = {}
    for path in Path(folder).glob("*_*-*.csv"):
        if found := re.fullmatch(r"[a-z]+_(\d+)-(\d+)", path.stem):
            done[int(found[1])] = max(int(found[2]), done.get(int(found[1]), 0))
    ranges, first = [], 1
    while first <= replications:
        next_done = min((start for start in done if start > first), default=replications + 1)
        last = done.get(first) or min(-(-first // size) * size, next_done - 1, replications)
        ranges.append(f"{first}-{last}")
        first = last + 1
    return ranges


def batch_numbers(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)


def size_for(value: float | str, n: int) -> Any:
    """A k as a number: a share of n is rounded. The word "k" stays."""
    return round(value * n) if isinstance(value, float) else value


def cells(scenario: Mapping[str, Any]) -> dict[str, tuple[int, Any]]:
    """The pairs (n, noise) of a scenario, by the name of their folder."""
    return {f"n{n}_noise-{noise}": (n, noise) for n in scenario["n"] for noise in scenario["noise"]}


def sampling_settings(scenario: Mapping[str, Any], cell: str) -> dict[str, Any]:
    """All that the samples and their true probabilities depend on."""
    n, noise = cells(scenario)[cell]
    return {key: scenario[key] for key in _SAMPLING} | {"n": n, "noise": noise}


def fitting_settings(scenario: Mapping[str, Any], cell: str) -> dict[str, Any]:
    settings = sampling_settings(scenario, cell) | {key: scenario[key] for key in _FITTING}
    for key in ("k", "k_lambda", "tree_k_lambda"):
        settings[key] = list(dict.fromkeys(size_for(v, settings["n"]) for v in scenario[key]))
    return settings


def batch_resources(scenario: Mapping[str, Any], cell: str, batch: str) -> dict[str, int]:
    """Megabytes and minutes to ask a cluster for: several times what a batch takes here."""
    s, d = fitting_settings(scenario, cell), scenario["d"]
    fits = len(s["k"]) * len(s["k_lambda"]) * len(s["weights"]) * len(s["estimators"])
    general = len(set(s["families"]) - {"husler-reiss"})
    seconds = (
        2e-7 * s["n"] * d**2 * (1 + d / 500)  # sampling and Kendall's τ
        + fits * d * (1e-4 + 1e-7 * (d + max(s["k"])) + general * (0.02 + 1e-3 * d))
        + 0.3 * len(s["sets"]) * len(s["levels"])
    )
    count = len(batch_numbers(batch))
    memory = 100 * s["n"] * d + 60 * fits * d**2 + 2000 * fits * (1 + general) * count
    return {"mem_mb": 600 + round(memory / 1e6), "runtime": 5 + round(3 * count * seconds / 60)}

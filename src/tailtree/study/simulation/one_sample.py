"""Any replication's sample, outside the workflow."""

from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree._common import check_choice, check_count, listing
from tailtree.study.parts.plugins import stop_importing_beside_plugins
from tailtree.study.provenance.versions import shipped_workflow
from tailtree.study.settings.axes import as_text
from tailtree.study.settings.resolve import load_settings
from tailtree.study.settings.scalars import Quoted, pick
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.settings.spelling import read_yaml
from tailtree.study.simulation.samples import Sampler

_BASE, _SCHEMA = "config/config.yaml", "workflow/schemas/config.schema.yaml"


def sample(
    scenario: str,
    replication: int,
    /,
    *,
    config: str | Path | Mapping[str, Any] | None = None,
    **axes: Any,
) -> pd.DataFrame:
    """Draw the sample of one replication again, exactly as the run did.

    Parameters
    ----------
    scenario : str
        The scenario's name.
    replication : int
        Its number in ``replications.csv``, from 1.
    config : path or mapping, optional
        What Snakemake got as ``--configfile``. It is merged over the ``config/config.yaml`` of the
        study folder that holds it, or else of the current folder, or else over tailtree's own.
    axes : optional
        As keywords, the value of each axis that has several, such as ``n=1000, noise="none"``.

    Returns
    -------
    DataFrame
        The n rows of the sample with its noise, and a column for each node.

    Examples
    --------
    >>> sample("psi4", 3).shape
    (1000, 5)
    """
    check_count("replication", replication)
    try:
        grid = _scenario(scenario, config)
        sampler = Sampler(grid.sampling(_cell(grid, axes)))
        nodes = list(sampler.truth(replication).nodes)
        return pd.DataFrame(sampler.draw(replication), columns=nodes)
    finally:  # or the caller's own imports would find the files beside a plugin
        stop_importing_beside_plugins()


def _scenario(name: str, config: str | Path | Mapping[str, Any] | None) -> Scenario:
    folders: list[Path] = []
    if isinstance(config, str | Path):
        if not Path(config).is_file():
            raise ValueError(f"the config {config} does not exist")
        folders, user = list(Path(config).resolve().parents), read_yaml(config) or {}
    else:
        user = dict(config or {})
    studies = [
        f for f in (*folders, Path.cwd()) if (f / _BASE).is_file() and (f / _SCHEMA).is_file()
    ]
    base = studies[0] if studies else shipped_workflow()
    # Paths in a config are relative to where Snakemake ran.
    files = user.get("plugins") or []
    files = [files] if isinstance(files, str) else files
    places = [*studies, Path.cwd(), *folders]
    with chdir(next((p for p in places if all((p / f).exists() for f in files)), places[0])):
        run = ["table1"] if name.startswith("robustness_") else [name]
        settings = load_settings(base / _BASE, user | {"run": run}, base / _SCHEMA)
    grids = settings.scenarios | settings.robustness
    check_choice("scenario", name, grids)
    return grids[name]


def _cell(grid: Scenario, axes: Mapping[str, Any]) -> str:
    cells = {
        name: {"scale": cell.variant.scale}
        | cell.variant.arguments
        | {"n": cell.n, "noise": cell.noise, "noise_scale": cell.noise_scale}
        | ({} if cell.model_seed is None else {"model_seed": cell.model_seed})
        | grid.columns_of(cell)
        for name, cell in grid.cells().items()
    }

    def values(axis: str) -> list[str]:
        return list(dict.fromkeys(as_text(labels[axis]) for labels in cells.values()))

    for axis, given in axes.items():
        check_choice("axis", axis, next(iter(cells.values())))
        value = given.tolist() if hasattr(given, "tolist") else given
        value = "none" if axis == "noise" and value is None else value
        value = Quoted(value) if isinstance(value, str) else value
        known = {as_text(labels[axis]): labels[axis] for labels in cells.values()}
        text = as_text(pick(value, list(known.values()), f"value of {axis}"))
        cells = {name: labels for name, labels in cells.items() if as_text(labels[axis]) == text}
    if len(cells) > 1:
        names = [*grid.axes, "n", "noise", *["model_seed"] * bool(grid.model_seeds)]
        left = [f"{axis} ({listing(values(axis))})" for axis in names if len(values(axis)) > 1]
        raise ValueError(f"{grid.name} has several cells; give {' and '.join(left)}")
    return next(iter(cells))

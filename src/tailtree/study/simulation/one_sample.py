"""Drawing the sample of any replication again, outside the workflow."""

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
from tailtree.study.settings.scenarios import Cell, Scenario
from tailtree.study.settings.schema import ConfigError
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
    finally:  # otherwise the caller's later imports would find the files beside a plugin
        stop_importing_beside_plugins()


def _scenario(name: str, config: str | Path | Mapping[str, Any] | None) -> Scenario:
    """Load the settings of the named scenario as the workflow would, from a user's config.

    The config is merged over the base config of the nearest study folder, or else over tailtree's.
    """
    config_folders: list[Path] = []
    if isinstance(config, str | Path):
        if not Path(config).is_file():
            raise ValueError(f"the config {config} does not exist")
        config_folders = list(Path(config).resolve().parents)
        user_config = read_yaml(config) or {}
    else:
        user_config = dict(config or {})
    studies = [
        folder
        for folder in (*config_folders, Path.cwd())
        if (folder / _BASE).is_file() and (folder / _SCHEMA).is_file()
    ]
    base = studies[0] if studies else shipped_workflow()
    candidates = [*studies, Path.cwd(), *config_folders]
    with chdir(_folder_with_plugins(user_config.get("plugins") or [], candidates)):
        run = ["table1"] if name.startswith("robustness_") else [name]
        try:
            settings = load_settings(base / _BASE, user_config | {"run": run}, base / _SCHEMA)
        except ConfigError as error:
            name_is_unknown = any(problem.startswith("run:") for problem in error.problems)
            if name_is_unknown and config is None:
                raise ValueError(f"{error}. For a scenario of your own, pass config=") from None
            raise
    grids = settings.scenarios | settings.robustness
    check_choice("scenario", name, grids)
    return grids[name]


def _folder_with_plugins(plugins: str | list[str], candidates: list[Path]) -> Path:
    """Guess the folder where Snakemake ran, to which the paths in a config are relative.

    Return the first candidate from which all plugin paths exist, or else the first candidate.
    """
    paths = [plugins] if isinstance(plugins, str) else plugins
    for folder in candidates:
        if all((folder / path).exists() for path in paths):
            return folder
    return candidates[0]


def _cell(grid: Scenario, axes: Mapping[str, Any]) -> str:
    """Return the name of the one grid cell that has the values in `axes`, such as {"n": 1000}.

    Raise ValueError if an axis or a value is unknown, or if several cells match.
    """
    cells = {name: _axis_values(grid, cell) for name, cell in grid.cells().items()}

    def remaining_values(axis: str) -> list[str]:
        """List the distinct values of an axis among the grid cells that still match."""
        return list(dict.fromkeys(as_text(labels[axis]) for labels in cells.values()))

    for axis, given in axes.items():
        check_choice("axis", axis, next(iter(cells.values())))
        value = given.tolist() if hasattr(given, "tolist") else given
        if axis == "noise" and value is None:
            value = "none"
        if isinstance(value, str):
            value = Quoted(value)
        known = {as_text(labels[axis]): labels[axis] for labels in cells.values()}
        text = as_text(pick(value, list(known.values()), f"value of {axis}"))
        cells = {name: labels for name, labels in cells.items() if as_text(labels[axis]) == text}
    if len(cells) > 1:
        names = [*grid.axes, "n", "noise"]
        if grid.model_seeds:
            names.append("model_seed")
        open_axes = [
            f"{axis} ({listing(remaining_values(axis))})"
            for axis in names
            if len(remaining_values(axis)) > 1
        ]
        raise ValueError(f"{grid.name} has several cells; give {' and '.join(open_axes)}")
    return next(iter(cells))


def _axis_values(grid: Scenario, cell: Cell) -> dict[str, Any]:
    """Return every setting by which a caller may select this grid cell, such as n and noise."""
    values: dict[str, Any] = {"scale": cell.variant.scale} | cell.variant.arguments
    values |= {"n": cell.n, "noise": cell.noise, "noise_scale": cell.noise_scale}
    if cell.model_seed is not None:
        values["model_seed"] = cell.model_seed
    return values | grid.columns_of(cell)

"""Joining the batches of a scenario, a few rows at a time."""

import csv
import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations, groupby
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.io.output import FLOAT_FORMAT, guard
from tailtree.study.settings.axes import Labels, as_text
from tailtree.study.settings.models import EDGE_COLUMNS, build_model, recipe_scale, reference_edges
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.settings.stored_models import stored_spec
from tailtree.study.simulation.batches import Paths, Row, read_rows
from tailtree.study.simulation.summary import summarise, tree_errors, write_table

Batches = Mapping[str, Paths]  # by kind, in the order of cells and then of replications


@dataclass
class _Folder:
    """The batches of one cell, or of a user's estimator in it, and the columns that name them."""

    paths: Paths
    cell: Path
    axes: Row = field(default_factory=dict)
    arguments: Row = field(default_factory=dict)

    def rows(self, replications: int, *, with_models: bool = False) -> Iterator[Row]:
        for row in read_rows(self.paths, replications, with_models=with_models):
            yield {"replication": ""} | self.axes | row | self.arguments


def write_scenario(scenario: Scenario, batches: Batches, outputs: Mapping[str, str]) -> None:
    """Join and summarise a scenario's batches. `outputs` has a path for each table."""
    collect(batches, outputs, scenario.replications, scenario)
    tables = _summaries(scenario, outputs, scenario.axes) | {"true_tree": _true_trees(scenario)}
    _write_tables(scenario, tables, outputs)


def _true_trees(scenario: Scenario) -> pd.DataFrame:
    """List the edges to be learned. A model that is foreign or redrawn has no rows here."""
    trees = []
    for variant in scenario.variants:
        edges = pd.DataFrame(columns=EDGE_COLUMNS)
        if variant.model.is_spelled_out:
            edges = reference_edges(build_model(variant.model, variant.scale))
        trees.append(pd.DataFrame(_texts(variant.columns), edges.index).join(edges))
    return pd.concat(trees)


def write_by_model(
    scenario: Scenario, tables: Mapping[str, str], outputs: Mapping[str, str]
) -> None:
    """The summaries of a scenario with many models, for each of them."""
    by = ["model_seed", *scenario.axes]
    scales = {
        (str(cell.model_seed), *_texts(scenario.columns_of(cell)).values()): cell.variant.scale
        * recipe_scale(cell.model.random)
        for cell in scenario.cells().values()
        if cell.model.random
    }
    found = _summaries(scenario, tables, by)
    for table in found.values():
        own = [scales[tuple(key)] for key in table[by].to_numpy().astype(str).tolist()]
        table.insert(1, "total_scale" if "scale" in by else "scale", own)
    _write_tables(scenario, found, outputs)


def write_edges(scenario: Scenario, fits: Paths, path: str) -> None:
    """Write a row for each parameter of each fit."""
    seed = ["model_seed"] * bool(scenario.model_seeds)
    keys = ["replication", *scenario.axes, "n", "noise", *seed, "weights", "k_lambda", "family"]
    keys += ["estimator", *scenario.argument_axes, "k"]
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*keys, "a", "b", "edge_family", "parameter", "value"])
        for folder in _folders(fits, scenario):
            for row in folder.rows(scenario.replications, with_models=True):
                about = [row.get(key, "") for key in keys]
                for a, b, *names, value in _parameters(row["model"]) if row["model"] else ():
                    writer.writerow([*about, guard(a), guard(b), *names, FLOAT_FORMAT % value])


def collect(
    batches: Batches,
    outputs: Mapping[str, str],
    replications: int,
    scenario: Scenario | None = None,
) -> None:
    """Write the tables replications, truth and trees from the batch files."""
    trees, truths = (_folders(batches[kind], scenario) for kind in ("trees", "truth"))
    truth_of = {folder.cell: folder for folder in truths}
    measured = {folder.cell: folder for folder in _folders(batches.get("measures", ()), None)}
    fits = []
    for folder in _folders(batches["fits"], scenario):
        rows = folder.rows(replications)
        if truths:
            rows = _with_errors(rows, truth_of[folder.cell].rows(replications))
        if measured and Path(folder.paths[0]).parent == folder.cell:
            more = measured[folder.cell].rows(replications)
            rows = (row | values for row, values in zip(rows, more, strict=True))
        fits.append(rows)
    _write_merged(fits, outputs["replications"], scenario.argument_axes if scenario else ())
    _write_merged((folder.rows(replications) for folder in trees), outputs["trees"])
    _write_merged((folder.rows(replications) for folder in truths), outputs["truth"])


def _folders(paths: Paths, scenario: Scenario | None) -> list[_Folder]:
    cells, found = scenario.cells() if scenario else {}, []
    for place, own in groupby(paths, key=lambda path: Path(path).parent):
        folder = _Folder(list(own), place)
        if scenario:
            if place.parent.name in cells:
                folder.cell = place.parent
                folder.arguments = _texts(scenario.own_estimators[place.name].columns)
            folder.axes = _texts(scenario.columns_of(cells[folder.cell.name]))
        found.append(folder)
    return found


def _texts(labels: Labels) -> Row:
    return {key: as_text(value) for key, value in labels.items()}


def _summaries(
    scenario: Scenario, tables: Mapping[str, str], by: Sequence[str]
) -> dict[str, pd.DataFrame]:
    sizes = [(_texts(variant.columns).items(), variant.d) for variant in scenario.variants]

    def edges(cell: Mapping[str, Any]) -> int:
        return next(d for columns, d in sizes if columns <= cell.items()) - 1

    return {
        "summary": summarise(
            tables["replications"],
            by,
            arguments=scenario.argument_axes,
            measures=[use.label for use in scenario.measures],
            count_failed=scenario.may_lack_values,
        ),
        "tree_errors": tree_errors(tables["trees"], edges, by),
    }


def _write_tables(
    scenario: Scenario, tables: Mapping[str, pd.DataFrame], outputs: Mapping[str, str]
) -> None:
    for name, table in tables.items():
        write_table(scenario, table, outputs[name])


def _parameters(model: str) -> Iterator[tuple[Any, Any, str, str, Any]]:
    """Yield the two nodes, family, name and value of each parameter of a stored fit."""
    spec = stored_spec(model)
    nodes = spec.nodes or ()
    for i, j in combinations(range(len(spec.variogram or ())), 2):
        yield nodes[i], nodes[j], "husler-reiss", "gamma", (spec.variogram or ())[i][j]
    for node, value in zip(nodes, spec.psi or (), strict=False):
        yield node, "", "asymmetric-logistic", "psi", value
    for edge in spec.tree or ():
        family = str(edge.get("family", "husler-reiss" if spec.nu is None else "student"))
        for name, own in edge.items():
            if name not in ("a", "b", "family"):
                yield edge["a"], edge["b"], family, name, own


def _with_errors(fits: Iterator[Row], truths: Iterator[Row]) -> Iterator[Row]:
    """Add AE = log(model probability / the replication's own true one) for each target."""
    for (number, rows), (same, lines) in zip(
        groupby(fits, _number), groupby(truths, _number), strict=True
    ):
        assert number == same
        truth = {line["target"]: float(line["probability"]) for line in lines}
        for row in rows:
            yield row | {f"ae_{t}": _log_ratio(row[f"p_{t}"], p) for t, p in truth.items()}


def _log_ratio(fitted: str, true: float) -> str:
    if not fitted:  # the estimator failed
        return ""
    return FLOAT_FORMAT % (math.log(float(fitted) / true) if float(fitted) else -math.inf)


def _write_merged(
    folders: Iterable[Iterator[Row]], path: str | Path, arguments: Sequence[str] = ()
) -> None:
    """Write by replication, so that more replications only add rows at the end."""
    started = [(next(rows), rows) for rows in folders]
    columns = list(
        dict.fromkeys(key for first, _ in started for key in first if key not in arguments)
    )
    columns.sort(key=lambda key: key == "failure")
    if arguments:
        columns[columns.index("k") : columns.index("k")] = arguments
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns or ["replication"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            heapq.merge(*(chain([first], rest) for first, rest in started), key=_number)
        )


def _number(row: Mapping[str, Any]) -> int:
    return int(row["replication"])

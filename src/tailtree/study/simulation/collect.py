"""Joining the batches of a scenario, a few rows at a time."""

import csv
import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, groupby
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.io.output import FLOAT_FORMAT, guard
from tailtree.study.settings.axes import Labels, as_text
from tailtree.study.settings.bundles import is_bundle, path_for_cell
from tailtree.study.settings.models import EDGE_COLUMNS, build_model, recipe_scale, reference_edges
from tailtree.study.settings.planning import BATCH_KINDS
from tailtree.study.settings.scenarios import LEARNER_MARK, Scenario
from tailtree.study.settings.stored_models import stored_spec
from tailtree.study.simulation.batches import (
    Batch,
    Paths,
    Row,
    guarded,
    read_header,
    read_rows,
    tables_in_a_bundle,
)
from tailtree.study.simulation.columns import MeasureColumn, measure_columns_in, other_measures
from tailtree.study.simulation.summary import summarise, tree_errors, write_table

Batches = Mapping[str, Paths]  # by kind; the files of a folder follow each other in order


@dataclass
class _Folder:
    """The batches of one cell, or of a user's estimator in it, and the columns that name them."""

    batches: list[Batch]
    place: Path
    cell: str
    axes: Row = field(default_factory=dict)
    arguments: Row = field(default_factory=dict)

    def rows(self, replications: int, *, with_models: bool = False) -> Iterator[Row]:
        for row in read_rows(self.batches, replications, with_models=with_models):
            yield {"replication": ""} | self.axes | row | self.arguments


def write_scenario(scenario: Scenario, batches: Batches, outputs: Mapping[str, str]) -> None:
    """Join and summarise a scenario's batches. `outputs` has a path for each table."""
    columns = collect(batches, outputs, scenario.replications, scenario)
    tables = _summaries(scenario, outputs, scenario.axes) | {"true_tree": _true_trees(scenario)}
    if any(column.name != column.label for column in columns):
        summary = tables["summary"]
        tables["summary"] = summary.assign(measured_by=summary["measure"].map(dict(columns)))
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
                about = guarded({key: row.get(key, "") for key in keys}).values()
                for a, b, *names, value in _parameters(row["model"]) if row["model"] else ():
                    writer.writerow([*about, guard(a), guard(b), *names, FLOAT_FORMAT % value])


def collect(
    batches: Batches,
    outputs: Mapping[str, str],
    replications: int,
    scenario: Scenario | None = None,
) -> list[MeasureColumn]:
    """Join the batch files into one table of each kind, and return the plugins' columns."""
    arguments = scenario.argument_axes if scenario else []
    folders = {kind: _folders(batches.get(kind, ()), scenario) for kind in BATCH_KINDS}
    for kind in ("trees", "truth", "timings"):
        if kind in outputs:
            of_estimators = arguments if kind == "timings" else []
            columns = _in_order(_stored_columns(folders[kind]), of_estimators)
            rows = [folder.rows(replications) for folder in folders[kind]]
            _write_merged(rows, columns, outputs[kind])
    stored = _stored_columns([*folders["fits"], *folders["measures"]])
    of_plugins = measure_columns_in(scenario, stored) if scenario else {}
    columns = [name for name in stored if name not in of_plugins]
    if folders["truth"]:
        _, first = next(groupby(folders["truth"][0].rows(replications), _number))
        columns += dict.fromkeys(f"ae_{row['target']}" for row in first)
    names = {name: column.name for name, column in of_plugins.items()}
    fits = list(_fit_rows(folders, replications))
    _write_merged(fits, _in_order([*columns, *names], arguments), outputs["replications"], names)
    return list(of_plugins.values())


def _fit_rows(folders: Mapping[str, list[_Folder]], replications: int) -> Iterator[Iterator[Row]]:
    """Yield the rows of each folder of fits, with their AE and the measures of a later job."""
    truth_of = {folder.cell: folder for folder in folders["truth"]}
    measures_in = {folder.place: folder for folder in folders["measures"]}
    for folder in folders["fits"]:
        rows = folder.rows(replications)
        if truth_of:
            rows = _with_errors(rows, truth_of[folder.cell].rows(replications))
        if folder.place in measures_in:
            more = measures_in[folder.place].rows(replications)
            rows = (row | values for row, values in zip(rows, more, strict=True))
        yield rows


def _folders(paths: Paths, scenario: Scenario | None) -> list[_Folder]:
    """List the folders in the order of the cells, as if each cell had run alone."""
    folders = [
        _Folder(batches, place, place.name.partition(LEARNER_MARK)[0])
        for place, batches in _batches_by_place(paths).items()
    ]
    if scenario is None:
        return folders
    cells = scenario.cells()
    for folder in folders:
        if folder.place.parent.name in cells:
            folder.cell = folder.place.parent.name
            folder.arguments = _texts(scenario.own_estimators[folder.place.name].columns)
        folder.axes = _texts(scenario.columns_of(cells[folder.cell]))
    order = {cell: position for position, cell in enumerate(cells)}
    return sorted(folders, key=lambda folder: order[folder.cell])


def _batches_by_place(paths: Paths) -> dict[Path, list[Batch]]:
    """Put each table of a bundle in the folder that its cell would have alone."""
    places: dict[Path, list[Batch]] = {}
    for path in paths:
        folder = Path(path).parent
        names = (folder.parent.name, folder.name.partition(LEARNER_MARK)[0])
        if bundle := next(filter(is_bundle, names), None):
            for cell, batch in tables_in_a_bundle(path).items():
                places.setdefault(Path(path_for_cell(folder, bundle, cell)), []).append(batch)
        else:
            places.setdefault(folder, []).append(Batch(path))
    return places


def _stored_columns(folders: Iterable[_Folder]) -> list[str]:
    """List the columns of all batches. One batch may lack some, such as one where all fits fail."""
    columns = dict.fromkeys(["replication"])
    for folder in folders:
        columns |= dict.fromkeys(folder.axes)
        for batch in folder.batches:
            columns |= dict.fromkeys(read_header(batch))
    return [name for name in columns if name != "model"]


def _in_order(columns: Sequence[str], arguments: Sequence[str]) -> list[str]:
    """Put an estimator's arguments before k, and the reason for a failure last."""
    ordered = sorted(columns, key=lambda name: name == "failure")
    if arguments:
        ordered[ordered.index("k") : ordered.index("k")] = arguments
    return ordered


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
            measures=other_measures(scenario, read_header(tables["replications"])),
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
    folders: Iterable[Iterator[Row]],
    columns: Sequence[str],
    path: str | Path,
    new_names: Mapping[str, str] | None = None,
) -> None:
    """Write by replication, so that more replications only add rows at the end."""
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writerow({name: (new_names or {}).get(name, name) for name in columns})
        writer.writerows(map(guarded, heapq.merge(*folders, key=_number)))


def _number(row: Mapping[str, Any]) -> int:
    return int(row["replication"])

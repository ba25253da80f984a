"""Joining the batch files of a scenario into its result tables, a few rows at a time."""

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

Batches = Mapping[str, Paths]  # paths by kind, such as "fits"; each folder's are in order


@dataclass
class _Folder:
    """The batch files of one grid cell, or of a plugin's estimator in that cell.

    `axes` holds the cell's value on each axis of the grid, and `arguments` the estimator's
    arguments. The files lack both, so `rows` adds them as columns.
    """

    batches: list[Batch]
    place: Path
    cell: str
    axes: Row = field(default_factory=dict)
    arguments: Row = field(default_factory=dict)

    def rows(self, replications: int, *, with_models: bool = False) -> Iterator[Row]:
        """Yield the stored rows, adding columns for the grid axes and the estimator's arguments.

        The empty "replication" entry only puts that column first.
        """
        for row in read_rows(self.batches, replications, with_models=with_models):
            yield {"replication": ""} | self.axes | row | self.arguments


def write_scenario(scenario: Scenario, batches: Batches, outputs: Mapping[str, str]) -> None:
    """Join a scenario's batch files, summarise them over the replications, and write the tables.

    `batches` lists the input files by kind, and `outputs` gives the path of each table by name.
    """
    plugin_columns = collect(batches, outputs, scenario.replications, scenario)
    tables = _summaries(scenario, outputs, scenario.axes) | {"true_tree": _true_trees(scenario)}
    if any(column.name != column.label for column in plugin_columns):
        summary = tables["summary"]
        tables["summary"] = summary.assign(measured_by=summary["measure"].map(dict(plugin_columns)))
    _write_tables(scenario, tables, outputs)


def _true_trees(scenario: Scenario) -> pd.DataFrame:
    """Tabulate the edges of the true tree for each of the scenario's true models.

    A model gets no rows if it is drawn anew in each replication, or is not a tailtree model.
    """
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
    """Write the summary tables separately for each random true model (seed) of a scenario.

    `tables` has the paths of the joined replications and trees. An added column gives the factor
    by which each model's variogram was scaled.
    """
    by = ["model_seed", *scenario.axes]
    scales = {
        (str(cell.model_seed), *_texts(scenario.columns_of(cell)).values()): cell.variant.scale
        * recipe_scale(cell.model.random)
        for cell in scenario.cells().values()
        if cell.model.random
    }
    summaries = _summaries(scenario, tables, by)
    for table in summaries.values():
        row_scales = [scales[tuple(key)] for key in table[by].to_numpy().astype(str).tolist()]
        table.insert(1, "total_scale" if "scale" in by else "scale", row_scales)
    _write_tables(scenario, summaries, outputs)


def write_edges(scenario: Scenario, fits: Paths, path: str) -> None:
    """Write a CSV with a row for each edge parameter of each model stored in the files `fits`."""
    seed = ["model_seed"] if scenario.model_seeds else []
    keys = ["replication", *scenario.axes, "n", "noise", *seed, "weights", "k_lambda", "family"]
    keys += ["estimator", *scenario.argument_axes, "k"]
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*keys, "a", "b", "edge_family", "parameter", "value"])
        for folder in _folders(fits, scenario):
            for row in folder.rows(scenario.replications, with_models=True):
                if not row["model"]:  # the estimator failed, or returns no model
                    continue
                labels = guarded({key: row.get(key, "") for key in keys}).values()
                for a, b, *names, value in _parameters(row["model"]):
                    writer.writerow([*labels, guard(a), guard(b), *names, FLOAT_FORMAT % value])


def collect(
    batches: Batches,
    outputs: Mapping[str, str],
    replications: int,
    scenario: Scenario | None = None,
) -> list[MeasureColumn]:
    """Join the batch files of all grid cells into one CSV of each kind, at the paths in `outputs`.

    The table of fits, `outputs["replications"]`, also gets the plugins' measures and the
    approximation error AE = log(fitted / true probability) of each target event. Return the
    columns that the plugins' measures added.
    """
    arguments = scenario.argument_axes if scenario else []
    folders = {kind: _folders(batches.get(kind, ()), scenario) for kind in BATCH_KINDS}
    for kind in ("trees", "truth", "timings"):
        if kind in outputs:
            argument_columns = arguments if kind == "timings" else []
            columns = _ordered_columns(_stored_columns(folders[kind]), argument_columns)
            rows = [folder.rows(replications) for folder in folders[kind]]
            _write_merged(rows, columns, outputs[kind])
    stored_columns = _stored_columns([*folders["fits"], *folders["measures"]])
    plugin_columns = measure_columns_in(scenario, stored_columns) if scenario else {}
    columns = [name for name in stored_columns if name not in plugin_columns]
    if folders["truth"]:
        _, first_truth_rows = next(
            groupby(folders["truth"][0].rows(replications), _replication_number)
        )
        columns += dict.fromkeys(f"ae_{row['target']}" for row in first_truth_rows)
    new_names = {name: column.name for name, column in plugin_columns.items()}
    fits = list(_fit_rows(folders, replications))
    _write_merged(
        fits,
        _ordered_columns([*columns, *new_names], arguments),
        outputs["replications"],
        new_names,
    )
    return list(plugin_columns.values())


def _fit_rows(folders: Mapping[str, list[_Folder]], replications: int) -> Iterator[Iterator[Row]]:
    """Yield an iterator over the rows of each folder of fitted models.

    Each row gains the approximation errors log(fitted / true probability) if true probabilities
    were computed, and the plugins' measures if a separate job stored any for that folder.
    """
    truth_of = {folder.cell: folder for folder in folders["truth"]}
    measures_in = {folder.place: folder for folder in folders["measures"]}
    for folder in folders["fits"]:
        rows = folder.rows(replications)
        if truth_of:
            rows = _with_approximation_errors(rows, truth_of[folder.cell].rows(replications))
        if folder.place in measures_in:
            measure_rows = measures_in[folder.place].rows(replications)
            rows = (row | values for row, values in zip(rows, measure_rows, strict=True))
        yield rows


def _folders(paths: Paths, scenario: Scenario | None) -> list[_Folder]:
    """Group batch files by their grid cell's folder, and sort the folders in the scenario's order.

    A file that holds several cells is split up. Each folder is labelled with its values on the
    grid's axes and, for a plugin's estimator, with the estimator's arguments.
    """
    folders = [
        _Folder(batches, place, place.name.partition(LEARNER_MARK)[0])
        for place, batches in _batches_by_place(paths).items()
    ]
    if scenario is None:
        return folders
    cells = scenario.cells()
    for folder in folders:
        if folder.place.parent.name in cells:  # <cell>/<a plugin's estimator>
            folder.cell = folder.place.parent.name
            folder.arguments = _texts(scenario.own_estimators[folder.place.name].columns)
        folder.axes = _texts(scenario.columns_of(cells[folder.cell]))
    order = {cell: position for position, cell in enumerate(cells)}
    return sorted(folders, key=lambda folder: order[folder.cell])


def _batches_by_place(paths: Paths) -> dict[Path, list[Batch]]:
    """Group the tables in some batch files by folder.

    The file of a bundle holds the tables of several grid cells. Each of these is listed under the
    folder that its cell would have if it ran alone.
    """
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
    """List the columns that occur in any batch, except the bulky column of fitted models.

    All headers are read because a batch may lack some columns, for example if all its fits failed.
    """
    columns = dict.fromkeys(["replication"])
    for folder in folders:
        columns |= dict.fromkeys(folder.axes)
        for batch in folder.batches:
            columns |= dict.fromkeys(read_header(batch))
    return [name for name in columns if name != "model"]


def _ordered_columns(columns: Sequence[str], arguments: Sequence[str]) -> list[str]:
    """Order columns: insert an estimator's `arguments` before "k", and put "failure" last."""
    ordered = sorted(columns, key=lambda name: name == "failure")
    if arguments:
        ordered[ordered.index("k") : ordered.index("k")] = arguments
    return ordered


def _texts(labels: Labels) -> Row:
    """Convert the values of grid axes to the text that stands for them in the CSV tables."""
    return {key: as_text(value) for key, value in labels.items()}


def _summaries(
    scenario: Scenario, tables: Mapping[str, str], by: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Return the Monte Carlo summary of the fits' measures, and the error rates of the trees.

    `tables` has the paths of the joined results, and `by` names further columns to group by.
    """
    dimensions = [(_texts(variant.columns).items(), variant.d) for variant in scenario.variants]

    def edge_count(cell: Mapping[str, Any]) -> int:
        """Return d − 1 for the true model whose axis values match those of `cell`."""
        return next(d for columns, d in dimensions if columns <= cell.items()) - 1

    return {
        "summary": summarise(
            tables["replications"],
            by,
            arguments=scenario.argument_axes,
            measures=other_measures(scenario, read_header(tables["replications"])),
            count_failed=scenario.may_lack_values,
        ),
        "tree_errors": tree_errors(tables["trees"], edge_count, by),
    }


def _write_tables(
    scenario: Scenario, tables: Mapping[str, pd.DataFrame], outputs: Mapping[str, str]
) -> None:
    """Write each of a scenario's tables as CSV, to the path that `outputs` has under its name."""
    for name, table in tables.items():
        write_table(scenario, table, outputs[name])


def _parameters(model: str) -> Iterator[tuple[Any, Any, str, str, Any]]:
    """Yield (node a, node b, family, parameter name, value) for a fitted model stored as JSON.

    A full Hüsler–Reiss model gives one γ for each pair, an asymmetric logistic model one ψ for
    each node, and a tree the parameters of each edge.
    """
    spec = stored_spec(model)
    nodes = spec.nodes or ()
    for i, j in combinations(range(len(spec.variogram or ())), 2):
        yield nodes[i], nodes[j], "husler-reiss", "gamma", (spec.variogram or ())[i][j]
    for node, value in zip(nodes, spec.psi or (), strict=False):
        yield node, "", "asymmetric-logistic", "psi", value
    for edge in spec.tree or ():
        family = str(edge.get("family", "husler-reiss" if spec.nu is None else "student"))
        for name, parameter in edge.items():
            if name not in ("a", "b", "family"):
                yield edge["a"], edge["b"], family, name, parameter


def _with_approximation_errors(fits: Iterator[Row], truths: Iterator[Row]) -> Iterator[Row]:
    """Yield the rows of `fits` with a column ae_<target> added for each target event.

    The approximation error is AE = log(fitted probability / true probability), with the true
    probability from the same replication in `truths`. Both inputs are ordered by replication.
    """
    for (number, rows), (truth_number, truth_rows) in zip(
        groupby(fits, _replication_number), groupby(truths, _replication_number), strict=True
    ):
        assert number == truth_number
        truth = {line["target"]: float(line["probability"]) for line in truth_rows}
        for row in rows:
            yield row | {f"ae_{t}": _log_ratio(row[f"p_{t}"], p) for t, p in truth.items()}


def _log_ratio(fitted: str, true: float) -> str:
    """Return log(fitted / true) as CSV text: −inf if `fitted` is 0, and empty if it is missing."""
    if not fitted:  # the estimator failed
        return ""
    return FLOAT_FORMAT % (math.log(float(fitted) / true) if float(fitted) else -math.inf)


def _write_merged(
    folders: Iterable[Iterator[Row]],
    columns: Sequence[str],
    path: str | Path,
    new_names: Mapping[str, str] | None = None,
) -> None:
    """Merge streams of rows into one CSV ordered by replication, renaming columns by `new_names`.

    In that order, a run with more replications only adds rows at the end.
    """
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writerow({name: (new_names or {}).get(name, name) for name in columns})
        writer.writerows(map(guarded, heapq.merge(*folders, key=_replication_number)))


def _replication_number(row: Mapping[str, Any]) -> int:
    """Return the replication number of a row."""
    return int(row["replication"])

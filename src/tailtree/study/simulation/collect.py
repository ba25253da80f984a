"""Joining the batches of a scenario, a few rows at a time."""

import csv
import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from tailtree.io.output import write_csv
from tailtree.study.settings.models import build_model, model_note, recipe_scale, reference_edges
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.simulation.batches import Row, read_rows
from tailtree.study.simulation.summary import summarise, tree_errors

Cell = Sequence[str | Path]  # batch files, in order; each (n, noise) has its own folder


def write_scenario(
    scenario: Scenario, batches: Mapping[str, Cell], outputs: Mapping[str, str]
) -> None:
    """Join and summarise a scenario's batches. `outputs` has a path for each table."""
    collect(batches, outputs, scenario.replications)
    model = build_model(scenario.model, scenario.scale)
    tables = {
        "summary": summarise(outputs["replications"]),
        "tree_errors": tree_errors(outputs["trees"], scenario.d - 1),
        "true_tree": reference_edges(model),
    }
    for name, table in tables.items():
        write_csv(table.assign(note=model_note(scenario.model)), outputs[name])


def write_by_model(
    scenario: Scenario, tables: Mapping[str, str], outputs: Mapping[str, str]
) -> None:
    """The summaries of a scenario with many models, for each of them."""
    by = ["model_seed"]
    scales = {seed: recipe_scale(s.random) for seed, s in scenario.models().items() if s.random}
    for name, table in {
        "summary": summarise(tables["replications"], by),
        "tree_errors": tree_errors(tables["trees"], scenario.d - 1, by),
    }.items():
        table.insert(1, "scale", scenario.scale * table["model_seed"].astype(int).map(scales))
        write_csv(table.assign(note=model_note(scenario.model)), outputs[name])


def collect(batches: Mapping[str, Cell], outputs: Mapping[str, str], replications: int) -> None:
    """Write the tables replications, truth and trees from the batch files fits, truth and trees."""

    def cells(kind: str) -> list[Iterator[Row]]:
        folders = groupby(batches[kind], key=lambda path: Path(path).parent)
        return [read_rows(list(paths), replications) for _, paths in folders]

    fits = cells("fits")
    if batches["truth"]:
        fits = [_with_errors(*pair) for pair in zip(fits, cells("truth"), strict=True)]
    _write_merged(fits, outputs["replications"])
    _write_merged(cells("trees"), outputs["trees"])
    _write_merged(cells("truth"), outputs["truth"])


def _with_errors(fits: Iterator[Row], truths: Iterator[Row]) -> Iterator[Row]:
    """Add AE = log(model probability / the replication's own true one) for each target."""
    truth: dict[str, float] = {}
    current = None
    for row in fits:
        targets = [key[2:] for key in row if key.startswith("p_")]
        if row["replication"] != current:
            current, own = row["replication"], [next(truths) for _ in targets]
            if any(line["replication"] != current for line in own):
                raise RuntimeError(f"the true probabilities of replication {current} are missing")
            truth = {line["target"]: float(line["probability"]) for line in own}
        ratios = {t: float(row[f"p_{t}"]) / truth[t] for t in targets}
        yield row | {f"ae_{t}": f"{math.log(x) if x else -math.inf:.8g}" for t, x in ratios.items()}


def _write_merged(cells: Iterable[Iterator[Row]], path: str | Path) -> None:
    """Write by replication, so that more replications only add rows at the end."""
    rows = heapq.merge(*cells, key=_number)
    first = next(rows, None)
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(first or ["replication"]), lineterminator="\n")
        writer.writeheader()
        if first:
            writer.writerow(first)
            writer.writerows(rows)


def _number(row: Row) -> int:
    return int(row["replication"])

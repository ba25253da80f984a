"""The design of the paper's simulations, and where a scenario departs from it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.study.paper.monte_carlo import Replications
from tailtree.study.settings.axes import as_text
from tailtree.study.settings.scenarios import Cell, Scenario, size_for
from tailtree.study.settings.study import PAPER_SCENARIOS

REPLICATIONS, N, NOISE = 300, 1000, 2
K = (50, 75, 100, 125, 150, 175, 200)
K_LAMBDA = 0.1  # of n
FAMILY = "husler-reiss"
PSI_4 = (0.763, 0.835, 0.602, 0.747, 0.859)


def papers_cell(scenario: Scenario) -> Cell:
    """Return the cell of the grid (its model, n and noise) that departs least from the paper's."""
    return min(scenario.cells().values(), key=lambda cell: len(list(_of_cell(scenario, cell))))


def departures(scenario: Scenario) -> list[str]:
    """List in words how a scenario's design falls short of the paper's.

    A larger grid that contains the paper's design has no departures.
    """
    cell = papers_cell(scenario)
    phrases = list(_of_cell(scenario, cell))
    if scenario.replications < REPLICATIONS:
        phrases.append(f"{scenario.replications} replications, not {REPLICATIONS}")
    if lacking := sorted(set(K) - {size_for(k, cell.n) for k in scenario.k}):
        phrases.append(f"no k = {', '.join(map(str, lacking))}")
    if size_for(K_LAMBDA, cell.n) not in [size_for(k, cell.n) for k in scenario.k_lambda]:
        phrases.append(f"no k_λ = {K_LAMBDA} n")
    return phrases


def has_another_design(scenario: Scenario, replications: Replications) -> bool:
    """Say whether a scenario's design departs from the paper's.

    The rules of earlier releases pass on no settings. The results then show n and the replications.
    """
    if scenario.cells():
        return bool(departures(scenario))
    return replications.count < REPLICATIONS or bool((replications.trees["n"] != N).any())


def departure_notices(scenarios: Mapping[str, Scenario]) -> list[str]:
    """Return a sentence for each of the paper's scenarios that ran with another design."""
    by_scenario = {
        name: departures(scenarios[name]) for name in PAPER_SCENARIOS if name in scenarios
    }
    return [
        f"The design of {name} is not the paper's: {'; '.join(ways)}."
        for name, ways in by_scenario.items()
        if ways
    ]


def _of_cell(scenario: Scenario, cell: Cell) -> Iterator[str]:
    """Yield a phrase for each way in which a cell's n, noise or model differs from the paper's."""
    for key, value, papers_value in (
        ("n", cell.n, N),
        ("noise", cell.noise, NOISE),
        ("noise_scale", cell.noise_scale, 1),
        ("scale", cell.variant.scale, 1),
    ):
        if value != papers_value:
            yield f"{key} = {value}, not {papers_value}"
    if cell.variant.sampler:
        yield f"the sampler {cell.variant.sampler.name}"
    if cell.model.plugin or cell.model.is_redrawn:
        yield "a model that is redrawn, or that draws its own samples"
    elif scenario.name == "psi4" and cell.model.psi != PSI_4:
        yield "another model than Ψ₄"


def read_replications(folder: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read replications.csv, with the fits, and trees.csv from a scenario's folder."""
    fits, trees = (
        pd.read_csv(
            Path(folder, f"{name}.csv"),
            keep_default_na=False,
            na_values=["", "nan"],
            low_memory=False,
        )
        for name in ("replications", "trees")
    )
    return fits, trees


def in_papers_cell(scenario: Scenario, folder: str | Path) -> Replications:
    """Read a scenario's replications, and keep those of the cell that is nearest to the paper's."""
    if not scenario.cells():  # the rules of earlier releases pass on no design
        return as_in_the_paper(Path(folder).name, *read_replications(folder))
    cell = papers_cell(scenario)
    labels: dict[str, Any] = {"n": cell.n, "noise": cell.noise, "model_seed": cell.model_seed}
    tables = (_where(t, labels | scenario.columns_of(cell)) for t in read_replications(folder))
    return as_in_the_paper(scenario.name, *tables)


def as_in_the_paper(name: str, fits: pd.DataFrame, trees: pd.DataFrame) -> Replications:
    """Keep the rows with the paper's family, n, noise, k and k_λ.

    Where the paper's n, noise or k_λ was not run, keep the first value that was. Where fewer than
    two of its values of k were run, keep all k.
    """
    fits = fits[fits["family"] == FAMILY]
    for key, papers in (("n", N), ("noise", NOISE)):
        fits, trees = (_preferring(table, key, papers) for table in (fits, trees))
    if fits["k"].isin(K).groupby(fits["k"]).any().sum() > 1:
        fits = fits[fits["k"].isin(K)]
    if len(fits):
        fits = _preferring(fits, "k_lambda", size_for(K_LAMBDA, int(fits["n"].iloc[0])))
    return Replications(name, fits, trees)


def _preferring(table: pd.DataFrame, key: str, value: object) -> pd.DataFrame:
    """Keep the rows whose `key` has this value, or if there are none, the first row's value."""
    matching = _where(table, {key: value})
    if len(matching) or table.empty:
        return matching
    return table[table[key] == table[key].iloc[0]]


def _where(table: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    """Keep the rows that match `labels`, as text or as numbers. Absent columns are ignored."""
    for key in labels.keys() & set(table.columns):
        same = table[key].astype(str) == as_text(labels[key])
        table = table[same | (pd.to_numeric(table[key], errors="coerce") == labels[key])]
    return table

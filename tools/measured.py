"""Write the manual's tables and figures from a full run: `python tools/measured.py RESULTS`."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tree_learning

from tailtree.io.output import read_csv
from tailtree.plots.style import render
from tailtree.plots.theory import THEORY_FIGURES
from tailtree.study.report import tables
from tailtree.study.report.marked import Comparison, Marked
from tailtree.study.report.scenario_tables import ae_heading, measure_label
from tailtree.study.validation.cases import case_groups

Tables = Iterator[tuple[str, pd.DataFrame]]

FOLDER = Path(__file__).parents[1] / "docs/measured"
FIGURES = (
    "figures/example_river_return_levels.png",
    *(f"figures/theory_{name}.png" for name in THEORY_FIGURES),
    "rival/figures/rival_by_n.png",
)
AE = "ae_1_2_3_q0.999"
# For each set of stations: a label for each fit, with its case study, tree and estimator.
DANUBE = {
    "4, 7 or 13": {
        "Empirical": ("danube", "empirical", "empirical"),
        "The paper's": ("danube_bootstrap", "tau", "moments"),
        "A family for each edge": ("danube_mixed", "tau", "moments"),
        "Hidden nodes": ("danube_latent", "tau", "latent"),
        "Student tree": ("danube_student", "student", "student"),
        "Daily basis": ("danube_daily", "tau", "moments"),
    },
    "4, 7 and 13": {
        "Empirical": ("danube_all", "empirical", "empirical"),
        "The paper's": ("danube_all", "tau", "moments"),
        "Student tree": ("danube_all", "student", "student"),
        "Daily basis": ("danube_daily_all", "tau", "moments"),
        "Student tree, daily basis": ("danube_daily_all", "student", "student"),
    },
    "Any of the 31": {
        "Empirical": ("danube_any", "empirical", "empirical"),
        "The paper's": ("danube_any", "tau", "moments"),
    },
}


def spread(rows: list[dict[str, str]], column: str) -> pd.DataFrame:
    """Turn the values of one column into columns of `cell`, all in their order of appearance."""
    wide: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        labels = {key: value for key, value in row.items() if key not in (column, "cell")}
        wide.setdefault(tuple(labels.values()), labels)[row[column]] = row["cell"]
    return pd.DataFrame(wide.values())


def with_print(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda x: f"{x.computed} ({x.printed})" if isinstance(x, Marked) else x)


def paper(results: Path) -> Tables:
    compared, danube = Comparison(read_csv(results / "comparison.csv")), results / "danube"
    events = len(read_csv(danube / "events.csv"))
    yield "d_hat", with_print(compared.d_hat(read_csv(danube / "d_hat.csv"), events, True))
    yield "robustness", tables.claims_display(read_csv(results / "robustness/claims.csv"))
    yield "psi4_noise", psi4_noise(read_csv(results / "robustness/larger_k.csv"))


def psi4_noise(table: pd.DataFrame) -> pd.DataFrame:
    """Show how D̂ moves with k under each noise, at the paper's k_λ and in all settings."""
    shown = tables.larger_k_display(table[table["k_lambda"].astype(str) == "100"])
    by_noise = table.groupby("noise", sort=False)["verdict"]
    for heading, verdict in (("falls in", "holds"), ("rises in", "does not hold")):
        shown[heading] = [f"{(part == verdict).sum()} of {len(part)}" for _, part in by_noise]
    return shown.drop(columns="k of λ̂").rename(columns={"noise": "shape of the noise"})


def theory(results: Path) -> Tables:
    table = read_csv(results / "theory/normality.csv")
    rows = [
        {"quantity": row.quantity, "k": f"k = {row.k}", "cell": f"{row.sd / row.stated_sd:.2f}"}
        for row in table.itertuples()
    ]
    yield "theory_normality", spread(rows, "k")


def calibration(results: Path) -> Tables:
    rows = [
        {"quantity": row.quantity, "estimator": row.estimator, "cell": f"{row.coverage:.1%}"}
        for row in read_csv(results / "extensions/coverage.csv").itertuples()
    ]
    yield "coverage", spread(rows, "estimator")
    rows = [
        {"truth": row.truth, "k": f"k = {row.k}", "cell": f"{row.right:.0%} ± {row.right_se:.0%}"}
        for row in read_csv(results / "extensions/selection.csv").itertuples()
    ]
    yield "selection", spread(rows, "k")


def simulations(results: Path) -> Tables:
    def medians(scenario: str, query: str) -> Iterator[Any]:
        return read_csv(results / f"simulation/{scenario}/summary.csv").query(query).itertuples()

    def cell(row: Any) -> str:
        return f"{row.median:.3f} ± {row.median_se:.3f}"

    chosen = (
        ("Ψ₄", "psi4_families", "estimator != 'moments'"),
        ("Ψ₄", "psi4_latent", "estimator == 'latent'"),
        ("Γ₅", "gamma5_latent", "k > 0"),
    )
    rows = [
        {"model": model, "family": row.family, "estimator": row.estimator}
        | {
            "measure": measure_label(row.measure, {AE: ae_heading(((1, 2, 3), 0.999, "any"))}),
            "cell": cell(row),
        }
        for model, scenario, query in chosen
        for row in medians(scenario, f"k == 100 and measure in ('d_hat', '{AE}') and {query}")
    ]
    yield "other_trees", spread(rows, "measure")
    query = f"k == 100 and measure == '{AE}' and weights == 'tau' and estimator == 'm'"
    scales = {"γ × ¼": "quarter", "γ × ½": "half", "γ × 1": "full"}
    found = {key: [cell(next(medians(f"gamma4_{name}", query)))] for key, name in scales.items()}
    yield "scales", pd.DataFrame(found)
    query = "k > 100 and estimator in ('moments', 'auto') and measure.str.startswith('ae')"
    rows = [
        {"data": data, "event": how, "fit": "auto" if row.estimator == "auto" else "the paper's"}
        | {"level": f"q = {row.measure.removesuffix('_all').partition('_q')[2]}"}
        | {"cell": f"{np.exp(row.median):.2f} ± {np.exp(row.median) * row.median_se:.2f}"}
        for data, name in (("Gaussian", "gaussian_levels"), ("Student, ν = 4", "student_levels"))
        for how in ("any", "all")
        for row in medians(name, query)
        if row.measure.endswith("_all") == (how == "all")
    ]
    yield "fading", spread(rows, "level")


def danube(results: Path) -> Tables:
    rows = []
    for stations, fits in DANUBE.items():
        for label, (case, tree, estimator) in fits.items():
            table = read_csv(results / case / "flood_probabilities.csv")
            for row in table.query(f"tree == '{tree}' and estimator == '{estimator}'").itertuples():
                cell = tables.percent(row.probability)
                if row.interval == "bootstrap":
                    cell += f" ({100 * row.lower:.2f}–{100 * row.upper:.2f})"
                level = f"q = {row.level}"
                rows.append({"stations": stations, "fit": label, "level": level, "cell": cell})
    yield "danube", spread(rows, "level")


def validation(results: Path) -> Tables:
    table = read_csv(results / "validation/summary.csv")
    for group, cases in case_groups().items():
        own = table[table["case"].isin(list(cases))]
        shown = tables.risk_display(own) if group == "design" else tables.validation_display(own)
        shown.loc[own["case"].duplicated().to_numpy(), "data"] = ""
        yield f"validation_{group}", shown


def rival(results: Path) -> Tables:
    table = read_csv(results / "rival/simulation/rival/paired.csv").query("measure == 'worst'")
    rows = [
        {"d": str(row.d), "exponent": f"{row.exponent:g}", "n": str(row.n)}
        | {"estimator": row.estimator, "cell": f"{row.difference:+.4f} ± {row.difference_se:.4f}"}
        for row in table.itertuples()
    ]
    yield "rival", spread(rows, "estimator")


def tree_learners(results: Path) -> Tables:
    yield "tree_learning", tree_learning.z_table(tree_learning.compared(results))


def draw_tree_learners(results: Path) -> None:
    (image,) = render(lambda: tree_learning.figure(results), ["png"])
    (FOLDER / "tree_learning.png").write_bytes(image)


def main(results: Path) -> None:
    for name in FIGURES:
        shutil.copyfile(results / name, FOLDER / Path(name).name)
    draw_tree_learners(results)
    for part in (paper, theory, calibration, simulations, danube, validation, rival, tree_learners):
        for name, table in part(results):
            table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

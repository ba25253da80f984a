"""Set the run of config/examples/tree_learning.yaml beside the rates that were published."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tailtree.io.output import read_csv
from tailtree.plots import style
from tailtree.plots.series import Names

# Our summary of the raw results that Engelke and Volgushev (2022) published in the repository
# sebastian-engelke/extremal_tree_learning, at the commit e1da7fd.
PUBLISHED = Path(__file__).parents[1] / "config/examples/tree_learning_published.csv"
MEASURES = ("wrong_edge_rate", "wrong_tree")
AXES = {"by_n": "n", "by_d": "d"}
NODES_BY_N = 20
OTHER_TIES = "lambda_without_tau"  # it is compared with their λ tree too
NAMES = Names({"variogram-one-root": "Variogram, one root", OTHER_TIES: "λ tree, ties by label"})


def our_rates(results: Path) -> pd.DataFrame:
    """Read both runs: that of the study, and that with the other rule for ties."""
    tables = []
    for folder, study in product(("tree_learning", "tree_learning_ties"), AXES):
        table = read_csv(results / folder / f"simulation/{study}/summary.csv")
        tables.append(table.assign(study=study, d=table.get("d", NODES_BY_N)))
    rates = pd.concat(tables).rename(columns={"weights": "learner", "k_lambda": "k_of_learner"})
    keys = ["study", "d", "n", "k_of_learner", "learner", "measure"]
    return rates[[*keys, "replications", "mean", "mean_se"]]


def published_rates() -> pd.DataFrame:
    table = pd.read_csv(PUBLISHED).rename(columns={"k": "k_of_learner"})
    keys = table[["study", "d", "n", "k_of_learner", "learner", "replications"]]
    columns = dict(zip(MEASURES, ("wrong_edge_rate", "wrong_tree_rate"), strict=True))
    rates = pd.concat(
        keys.assign(measure=measure, mean=table[column], mean_se=table[f"{column}_se"])
        for measure, column in columns.items()
    )
    return pd.concat([rates, rates[rates["learner"] == "lambda"].assign(learner=OTHER_TIES)])


def compared(results: Path) -> pd.DataFrame:
    """Give each rate that both have its z = (ours − theirs) / (standard error of the difference).

    That error comes from the variance of both runs pooled. A run that saw no wrong tree has an
    estimated error of 0, which would overstate z if the other run saw one.
    """
    keys = ["study", "d", "n", "k_of_learner", "learner", "measure"]
    both = our_rates(results).merge(published_rates(), on=keys, suffixes=("", "_published"))
    ours, theirs = both["replications"], both["replications_published"]
    squares = (ours * both["mean_se"]) ** 2 + (theirs * both["mean_se_published"]) ** 2
    error = np.sqrt(squares / (ours + theirs) * (1 / ours + 1 / theirs))
    difference = both["mean"] - both["mean_published"]
    return both.assign(z=(difference / error).where(difference != 0, 0))


def z_table(both: pd.DataFrame) -> pd.DataFrame:
    """Show both z of each learner in each cell: for the wrong edges, then for the wrong trees."""
    texts = both.assign(z=[f"{z:+.1f}".replace("-", "−") for z in both["z"].round(1) + 0.0])
    cells = texts.groupby(["study", "d", "n", "learner"], sort=False)["z"].agg(" / ".join)
    wide = cells.unstack(sort=False).rename(columns=NAMES.method).reset_index()
    return wide.astype(str)


def figure(results: Path) -> Figure:
    ours, theirs = our_rates(results), published_rates().query("learner != 'lambda'")
    looks = style.looks(ours["learner"], keep_places=False)
    drawing, panels = style.grid(4, 2, 2.4)
    places = [(study, measure) for study in AXES for measure in MEASURES]
    for ax, (study, measure) in zip(panels, places, strict=True):
        x, chosen = AXES[study], f"study == '{study}' and measure == '{measure}'"
        for learner, look in looks.items():
            rows = ours.query(f"{chosen} and learner == '{learner}'")
            ax.plot(rows[x], rows["mean"], **look | {"marker": ""})
            low, high = (rows["mean"] + sign * 1.96 * rows["mean_se"] for sign in (-1, 1))
            ax.fill_between(rows[x], low, high, color=look["color"], alpha=0.15, linewidth=0)
            points = theirs.query(f"{chosen} and learner == '{learner}'")
            ax.plot(points[x], points["mean"], **look | {"linestyle": ""}, markersize=4)
        ax.set(xscale="log", xlabel=x, ylabel=NAMES.measure(measure))
        ax.set_title(f"d = {NODES_BY_N}" if x == "n" else "n = 1000")
        ticks = [100, 200, 500, 1000, 2000] if x == "n" else sorted(set(rows[x]))
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_xticks([], minor=True)
    published = set(theirs["learner"])
    keys = [
        Line2D([], [], **look | ({} if name in published else {"marker": ""}), markersize=4)
        for name, look in looks.items()
    ]
    heading = "Lines with 95% bands: tailtree. Points: Engelke and Volgushev (2022)."
    style.legend(drawing, keys, list(map(NAMES.method, looks)), heading)
    return drawing

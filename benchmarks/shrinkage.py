"""What pooled shapes gain, in simulation: `python -m benchmarks.shrinkage`."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import tailtree as tt
from benchmarks.tables import Row, write

STATIONS, SAMPLES = 12, 40
RECORDS = {  # each with its length in years
    "30 years of days": (pd.date_range("1991", "2020-12-31"), 30),
    "40 annual maxima": (pd.Index(range(1981, 2021), name="year"), 40),
}
SHAPES = {
    "all 0.1": np.full(STATIONS, 0.1),
    "0.0 to 0.2": np.linspace(0, 0.2, STATIONS),
    "-0.2 to 0.4": np.linspace(-0.2, 0.4, STATIONS),
    "one 0.4, the rest 0": 0.4 * np.eye(STATIONS)[-1],
}
SETTINGS = (
    ("all 0.1", 20),
    ("all 0.1", 0.5),
    *((name, 2) for name in SHAPES),
)  # with every edge's γ


def replicate(record: str, which: str, gamma: float, seed: int) -> np.ndarray:
    """Return the mean squared relative errors, own and pooled, and the pooled limits' worth."""
    index, years = RECORDS[record]
    edges = {(j, (j - 1) // 2): tt.families.HuslerReiss(gamma) for j in range(1, STATIONS)}
    shapes = SHAPES[which]
    gumbel = np.log(tt.TreeModel(edges).sample(len(index), rng=seed).to_numpy())
    top = -np.log(-np.log1p(-1 / len(index)))
    table, truth = (x * special.exprel(shapes * x) for x in (gumbel, top))
    with warnings.catch_warnings(action="ignore", category=tt.DataWarning):
        own, pooled = (
            tt.analyse(pd.DataFrame(table, index), shape=shape).return_levels(years)
            for shape in ("own", "pooled")
        )
    errors = [np.mean((levels["level"] / truth - 1) ** 2) for levels in (own, pooled)]
    covered = ((pooled["lower"] < truth) & (truth < pooled["upper"])).to_numpy()
    widths = [levels["upper"] - levels["lower"] for levels in (pooled, own)]
    return np.array([*errors, covered.mean(), covered[-1], np.median(np.divide(*widths))])


def row(pool: ProcessPoolExecutor, record: str, which: str, gamma: float) -> Row:
    found = pool.map(partial(replicate, record, which, gamma), range(SAMPLES))
    own, pooled, coverage, heaviest, width = np.mean(list(found), axis=0)
    return {
        "Record": record,
        "Shapes": which,
        "γ": gamma,
        "Error, pooled ÷ own": f"{np.sqrt(pooled / own):.2f}",
        "Width, pooled ÷ own": f"{width:.2f}",
        "Coverage": f"{coverage:.0%}",
        "Of the last station": f"{heaviest:.0%}",
    }


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        write("shrinkage", (row(workers, name, *own) for name in RECORDS for own in SETTINGS))

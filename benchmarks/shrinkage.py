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
# How far the shapes lie either side of 0.1, and the γ of every edge.
SETTINGS = ((0, 20), (0, 2), (0, 0.5), (0.1, 2), (0.3, 2))


def replicate(record: str, spread: float, gamma: float, seed: int) -> np.ndarray:
    """Return the mean squared relative errors, own and pooled, and the pooled coverage."""
    index, years = RECORDS[record]
    edges = {(j, (j - 1) // 2): tt.families.HuslerReiss(gamma) for j in range(1, STATIONS)}
    shapes = 0.1 + spread * np.linspace(-1, 1, STATIONS)
    gumbel = np.log(tt.TreeModel(edges).sample(len(index), rng=seed).to_numpy())
    top = -np.log(-np.log1p(-1 / len(index)))
    table, truth = (x * special.exprel(shapes * x) for x in (gumbel, top))
    with warnings.catch_warnings(action="ignore", category=tt.DataWarning):
        own, pooled = (
            tt.analyse(pd.DataFrame(table, index), shape=shape).return_levels(years)
            for shape in ("own", "pooled")
        )
    errors = [np.mean((levels["level"] / truth - 1) ** 2) for levels in (own, pooled)]
    return np.array([*errors, np.mean((pooled["lower"] < truth) & (truth < pooled["upper"]))])


def row(pool: ProcessPoolExecutor, record: str, spread: float, gamma: float) -> Row:
    found = pool.map(partial(replicate, record, spread, gamma), range(SAMPLES))
    own, pooled, coverage = np.mean(list(found), axis=0)
    return {
        "Record": record,
        "Shapes": f"{0.1 - spread:.1f} to {0.1 + spread:.1f}" if spread else "all 0.1",
        "γ": gamma,
        "Error, pooled ÷ own": f"{np.sqrt(pooled / own):.2f}",
        "Coverage": f"{coverage:.0%}",
    }


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        write("shrinkage", (row(workers, name, *own) for name in RECORDS for own in SETTINGS))

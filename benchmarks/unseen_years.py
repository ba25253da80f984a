"""Levels of real records in years that their fit has not seen.

`python -m benchmarks.unseen_years FOLDER` needs the files that docs/evidence/validation.md lists.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import tailtree as tt
from benchmarks.tables import Row, write
from tailtree.analysis.assessment.unseen_years import BEYOND, unseen_counts
from tailtree.analysis.preparation.prepare import prepare
from tailtree.analysis.preparation.record import Preparation

WINDOWS = {  # of the declustering, in days
    **{"uk_floods": None, "swiss_rain": None, "severn": 9, "camels_fr": 9, "trentino_rain": 3},
    **{"trentino_tmax": 9, "miami_s22": 9, "irish_wind": 3, "santa_ana": 15, "leeds_daily": 3},
    "fx_gold_oil": None,
}
MOST_PAIRED = 6  # stations


def pair_counts(days: pd.DataFrame, window: int | None) -> tuple[int, float]:
    """Count and state how often two pass their predictive levels, fitting each third in turn."""
    days, counted, stated = days.iloc[:, :MOST_PAIRED], 0, 0.0
    years = pd.DatetimeIndex(days.index).year
    for part in np.array_split(np.random.default_rng(0).permutation(years.unique()), 3):
        options = {"decluster": window, "dependence": "auto", "incomplete": "pairwise"}
        fit = tt.analyse(days[years.isin(part)], **options).predictive()
        levels = fit.return_levels(BEYOND * len(part)).set_index("station")["level"]
        unseen = days[~years.isin(part)].dropna()
        high = (tt.decluster(unseen, window=window) if window else unseen) > levels
        for pair in map(list, combinations(days, 2)):
            counted += int(high[pair].all(axis=1).sum())
            period = fit.probability(levels[pair].to_dict(), how="all").return_period
            stated += len(unseen) / years.value_counts().median() / period
    return counted, stated


def row(folder: Path, name: str) -> Row:
    warnings.simplefilter("ignore", tt.DataWarning)
    table, window = tt.read_table(folder / f"{name}.csv"), WINDOWS[name]
    data = prepare(table, Preparation(decluster=window, incomplete="pairwise"), "auto")
    ratios = unseen_counts(data, 0).set_index("level")["ratio"]
    pairs = "" if data.record.annual else "{} ÷ {:.1f}".format(*pair_counts(table, window))
    found = {kind.capitalize(): f"{ratio:.2f}" for kind, ratio in ratios.items()}
    return {"Record": name} | found | {"Pairs, predictive": pairs}


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        write("scores_unseen", workers.map(partial(row, Path(sys.argv[1])), WINDOWS))

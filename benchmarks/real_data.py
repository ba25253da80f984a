"""The manual's scores on real records: `python -m benchmarks.real_data FOLDER`.

The data are not ours to ship. The manual's validation page says which files the folder must hold.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import tailtree as tt
from benchmarks.tables import Row, write
from tailtree.analysis.assessment.scores import scores
from tailtree.study.cases.danube import read_danube

RECORDS = {
    "French rivers": "camels_fr.csv",
    "Irish wind": "irish_wind.csv",
    "Air in Leeds": "leeds_daily.csv",
    "Dutch gusts": "knmi.csv",
    "The Seine": "seine.csv",
    "The Danube": "danube.rda",
}


def read(path: Path) -> pd.DataFrame:
    if path.suffix == ".rda":
        return pd.DataFrame(read_danube(path).published_events)
    return tt.read_table(path)


def wide(table: pd.DataFrame, digits: dict[str, int]) -> Iterator[Row]:
    """A row for each record and a column for each model, with the scores side by side."""
    for data, part in table.groupby("data", sort=False):
        values = part.set_index(["model", "score"])["value"]
        yield {"Data": data} | {
            model: ", ".join(f"{values[model, s]:.{n}f}" for s, n in digits.items())
            if model in values
            else ""
            for model in table["model"].unique()
        }


def totals(table: pd.DataFrame) -> Iterator[Row]:
    for (data, score), part in table.groupby(["data", "score"], sort=False):
        ratios = (f"{x:.2f}" if x >= 0 else "refused" for x in part["value"])
        yield {"Data": data, "Sum": score} | dict(zip(part["model"], ratios, strict=True))


def eva(folder: Path) -> Iterator[Row]:
    """The joint probabilities of the EVA 2023 challenge, whose margins are standard Gumbel."""
    c3 = tt.fit(pd.read_csv(folder / "eva_c3.csv")[["Y1", "Y2", "Y3"]], dependence="auto")
    c4 = tt.fit(pd.read_csv(folder / "eva_c4.csv"), dependence="auto")
    six, seven = (-math.expm1(-math.exp(-level)) for level in (6, 7))
    unequal = {v: (1 if str(v).startswith("U1") else 12) / 300 for v in c4.model.nodes}
    targets = [
        ("C3: three variables pass 6", 5.38e-5, c3, dict.fromkeys(c3.model.nodes, six), None),
        (
            "C3: two pass 7, one is below its median",
            2.98e-5,
            c3,
            {"Y1": seven, "Y2": seven},
            {"Y3": 0.5},
        ),
        ("C4: all 50 pass, with p = 1/300 or 12/300", 8.4e-23, c4, unequal, None),
        ("C4: all 50 pass, with p = 1/300", 5.4e-25, c4, dict.fromkeys(unequal, 1 / 300), None),
    ]
    for event, truth, fit, levels, below in targets:
        found = fit.exceedance_interval(levels, how="all", below=below)
        yield {
            "Event": event,
            "Truth": f"{truth:.1e}",
            "Estimate": f"{found.estimate:.1e}",
            "95% interval": f"{found.lower:.1e} to {found.upper:.1e}",
        }


def main(folder: Path) -> None:
    ours = [scores(read(folder / file))[0].assign(data=name) for name, file in RECORDS.items()]
    table = pd.concat([*ours, pd.read_csv(Path(__file__).with_name("other_software.csv"))])
    tests = dict(list(table.groupby("test")))
    write("scores_beyond", wide(tests["beyond"], {"pairs": 3, "all2": 2, "all3": 2}))
    write("scores_halves", wide(tests["halves"], {"pairs": 3, "all3": 2}))
    write("scores_totals", totals(tests["totals"]))
    write("scores_eva", eva(folder))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tt.DataWarning)
    main(Path(sys.argv[1]))

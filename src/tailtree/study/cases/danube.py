"""The upper Danube discharges in `danube.rda` of the R package graphicalExtremes.

Measured by the Bavarian Environmental Agency; prepared by Asadi, Davison and Engelke (2015).
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree.study.cases.river import River

# Every column of `data_raw` starts in the first row, whenever its station opened, so the file's
# dates are wrong for 22 stations. Each really runs from 1 November of these years, with which its
# summers equal those in the data supplement of Asadi, Davison and Engelke (2015) ...
_FIRST_YEARS = (
    *(1900, 1900, 1925, 1923, 1925, 1900, 1923, 1923, 1923, 1953),
    *(1900, 1900, 1920, 1925, 1958, 1958, 1958, 1958, 1949, 1959),
    *(1900, 1950, 1920, 1929, 1900, 1958, 1930, 1950, 1900, 1900),
)
_FIRST_DAYS = (*(f"{year}-11-01" for year in _FIRST_YEARS), "1956-10-29")  # ... but for the last


def read_danube(path: str | Path) -> River:
    """Read the daily series with their true dates, the stations' positions and the network."""
    import rdata  # slow to import

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # tibbles read as data frames
        content: Any = rdata.read_rda(path)["danube"]
    names = [str(i) for i in range(1, len(_FIRST_DAYS) + 1)]
    series = {
        name: pd.Series(values, pd.date_range(first, periods=len(values))).dropna()
        for name, first, values in zip(
            names, _FIRST_DAYS, np.asarray(content["data_raw"]).T, strict=True
        )
    }
    info = content["info"]
    return River(
        daily=pd.DataFrame(series).rename_axis("date"),
        stations=pd.DataFrame(
            {
                "station": names,
                "river": info["RivNames"].astype(str).to_numpy(),
                "longitude": info["Long"].to_numpy(),
                "latitude": info["Lat"].to_numpy(),
            }
        ),
        network=[(str(int(a)), str(int(b))) for a, b in content["flow_edges"]],
        published_events=np.asarray(content["data_clustered"]),
    )

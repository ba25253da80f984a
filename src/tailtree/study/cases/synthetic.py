"""A synthetic river and synthetic wind, so that every example runs anywhere."""

import numpy as np
import pandas as pd

from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.cases.river import River

# station: x, y, typical flow, years after the start at which its record begins
_STATIONS = {
    "Spring": (0.0, 2.0, 40, 5),
    "Mill": (1.5, 1.5, 110, 0),
    "Gorge": (1.2, -0.3, 70, 3),
    "Bridge": (3.0, 0.9, 260, 0),
    "Lake": (3.4, 2.5, 90, 0),
    "Mouth": (4.8, 1.3, 520, 0),
}
_GAMMAS = {
    ("Spring", "Mill"): 0.6,
    ("Mill", "Bridge"): 0.4,
    ("Gorge", "Bridge"): 1.0,
    ("Bridge", "Mouth"): 0.3,
    ("Lake", "Mouth"): 1.4,
}


def example_river(*, seed: int = 0) -> pd.DataFrame:
    """Simulate daily flows at six stations, from 1981 to 2020. No real river is behind them.

    Storms follow a Hüsler–Reiss tree along the river and recede over several days, so high flows
    cluster. Flows peak in summer, and two records start late.

    Parameters
    ----------
    seed : int, default 0
        The seed of the storms.

    Returns
    -------
    DataFrame
        A column for each station, indexed by date.

    Examples
    --------
    >>> list(example_river())
    ['Spring', 'Mill', 'Gorge', 'Bridge', 'Lake', 'Mouth']
    """
    dates = pd.date_range("1981-01-01", "2020-12-31", name="date")
    tree = TreeModel({edge: HuslerReiss(g) for edge, g in _GAMMAS.items()}, nodes=list(_STATIONS))
    storms = tree.sample(len(dates), rng=seed).to_numpy()
    wetness = storms.copy()
    for day in range(1, len(dates)):
        wetness[day] = np.maximum(0.6 * wetness[day - 1], 0.4 * storms[day])
    season = 1 + 0.3 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 196) / 365.25)
    typical = np.array([station[2] for station in _STATIONS.values()])
    flows = typical * season[:, None] * (0.35 + 2.5 * ((1 + wetness) ** 0.12 - 1))
    table = pd.DataFrame(flows.round(1), dates, list(_STATIONS))
    for name, (*_, late) in _STATIONS.items():
        table.loc[dates.year < dates.year[0] + late, name] = np.nan
    return table


def synthetic_river(seed: int) -> River:
    """Return simulated flows for a case study, with the stations' places and the true tree."""
    places = [(name, x, y) for name, (x, y, *_) in _STATIONS.items()]
    stations = pd.DataFrame(places, columns=["station", "x", "y"])
    return River(example_river(seed=seed), stations, list(_GAMMAS))


def example_wind(*, seed: int = 0) -> pd.DataFrame:
    """Simulate daily gusts in m/s at six masts, from a tree with two hidden nodes.

    One hidden cause drives the three masts on the coast, and another drives the three inland.
    """
    edges = {("coast", name): HuslerReiss(0.6) for name in ("Cape", "Dune", "Pier")}
    edges |= {("inland", name): HuslerReiss(0.8) for name in ("Farm", "Heath", "Town")}
    model = TreeModel(edges | {("coast", "inland"): HuslerReiss(1.0)}, latent=["coast", "inland"])
    days = pd.date_range("2001-01-01", "2020-12-31", name="date")
    return (14 + 2.5 * np.log(model.sample(len(days), rng=seed))).round(2).set_axis(days)

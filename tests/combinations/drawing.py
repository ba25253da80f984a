"""A record of any kind with any options, as Hypothesis draws it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import stats

import tailtree as tt
from tailtree._choices import FamilyName

NAMES = "ABCD"
LENGTHS = {
    "hourly": (2500, 9000),
    "daily": (2600, 4400),
    "annual": (14, 25, 60, 120),
    "dated peaks": (25, 60),
    "losses": (160, 500),
    "undated": (150, 1000),
}
TRAITS = {
    "seed": range(100),
    "law": ("close", "loose", "fading", "opposed", "independent", "identical"),
    "shape": (0.0, 0.2, -0.3, -0.7, -1.0, 0.6, 1.5),
    "origin": (100.0, 0.0),
    "rounding": (0.0, 0.0, 0.02, 0.25),
    "gaps": ("none", "none", "scattered", "staggered", "rows", "season"),
    "rarity": (0.97, 0.8, 1.0, 1.3),
    "confidence": (0.95, 0.95, 0.5, 0.999),
    "factor": (0.3048, 1000.0, 1e-4),
}
OF_YEARS = ("annual", "dated peaks")


@dataclass(frozen=True, kw_only=True)
class Combination:
    kind: str
    n: int
    d: int
    seed: int
    law: str
    shape: float
    origin: float  # the lower end of the values, or for maxima their location
    rounding: float  # in scales
    gaps: str
    faults: tuple[str, ...]
    options: dict
    rarity: float  # of the levels that are asked about; beyond 1 they lie outside the record
    confidence: float
    factor: float  # to other units

    def table(self):
        rng, names = np.random.default_rng(self.seed), list(NAMES[: self.d])
        u = np.exp(-1 / _law(self.law, names).sample(self.n, rng=rng))
        if self.law == "identical":
            u["B"] = u["A"]
        of_years = self.kind in OF_YEARS
        x = stats.genextreme.ppf(u, -self.shape) if of_years else stats.genpareto.ppf(u, self.shape)
        index = rng.normal(size=self.n // (1 if of_years else 50) + 1).repeat(1 if of_years else 50)
        if "drift" in self.faults:
            x += np.linspace(0, 1.5, self.n)[:, None] + 0.2 * index[: self.n, None].clip(0)
        if "dry" in self.faults:
            x = (x - np.quantile(x, 0.3)).clip(0)
        if "cap" in self.faults:
            x[:, :2] = x[:, :2].clip(max=np.quantile(x[:, :2], 0.85 if of_years else 0.985, axis=0))
        if self.rounding:
            x = (x / self.rounding).round() * self.rounding
        table = pd.DataFrame(self.origin + 10 * x, _index(self.kind, self.n, rng), names)
        table = table.mask(_gaps(self.gaps, table, rng))
        if self.options.get("trend") == "index":
            table["index"] = index[: self.n]
        return table

    def arguments(self, table):
        """Those of `tt.analyse`, for this table in any units."""
        options, names = dict(self.options), NAMES[: self.d]
        if side := options.get("censored"):
            options["censored"] = {"A": table["A"].max() if side == ">" else table["A"].min()}
        if options.get("latent"):
            options["tree"] = [("J", name) for name in names]
        elif options.get("tree"):
            options["tree"] = list(pairwise(names))
        if options.get("years") and self.kind != "undated":
            years = getattr(table.index, "year", table.index)
            options["years"] = (int(years[len(years) // 5]), int(years[-1]))
        return options


def _law(name, names):
    chain = list(pairwise(names))
    if name in ("close", "loose", "identical"):
        gamma = 6 if name == "loose" else 0.6
        return tt.TreeModel(dict.fromkeys(chain, tt.families.HuslerReiss(gamma)))
    rho = {"fading": 0.7, "opposed": -0.6, "independent": 0.0}[name]
    return tt.StudentTree(dict.fromkeys(chain, rho))


def _index(kind, n, rng):
    if kind in ("hourly", "daily"):
        return pd.date_range(end="2020-12-31", periods=n, freq="h" if kind == "hourly" else "D")
    if kind == "annual":
        return pd.Index(range(2021 - n, 2021), name="year")
    if kind == "dated peaks":
        starts = pd.to_datetime([f"{year}-10-01" for year in range(2020 - n, 2020)])
        return starts + pd.to_timedelta(rng.integers(0, 365, n), "D")
    if kind == "losses":
        days = np.sort(rng.choice(80 * 365, n, replace=False))
        return pd.Timestamp("1941") + pd.to_timedelta(days, "D")
    return pd.RangeIndex(n)


def _gaps(kind, table, rng):
    blank, n = np.zeros(table.shape, bool), len(table)
    if kind == "scattered":
        blank = rng.random(table.shape) < 0.08
    elif kind == "staggered":
        blank[: n // 3, 0] = blank[-n // 4 :, -1] = True
    elif kind == "rows":
        blank[n // 2 : 2 * n // 3] = True
    elif kind == "season" and hasattr(table.index, "month"):
        blank[:, 1] = table.index.month.isin([11, 12, 1, 2])
    return blank


# Every option of `tt.analyse`, with the values that are tried. A new option adds its own here.
VALUES = {
    "decluster": (3, 9),
    "months": ((6, 7, 8, 9, 10), (11, 12, 1, 2)),
    "step": ("day", "week", "month", "year", "year"),
    "absent": ("quiet", "unmeasured"),
    "years": (True,),
    "year_start": (10,),
    "per_year": (1, 12.5),
    "lags": ("auto", {"B": 2}),
    "trend": ("time", "index"),
    "at": (2022, 1.5),
    "tail": ("lower", {"B": "lower"}),
    "censored": (">", "<"),
    "threshold": (0.5, 0.8, 0.95),
    "shape": ("pooled",),
    "incomplete": ("pairwise",),
    "dependence": ("student", "auto"),
    "k": (6, 20),
    "k_lambda": (8,),
    "ties": ("average", "floor", "spread"),
    "weights": ("tau", "variogram"),
    "family": FamilyName.__args__[1:],
    "estimator": ("m", "wls"),
    "structure": ("latent", "observed"),
    "tree": (True,),
    "latent": (("J",),),
    "bootstrap": (4,),
    "seed": (7,),
    "margins": ("consistent", "paper"),
}
_COMMON = ("dependence", "trend", "incomplete", "tail", "shape", "bootstrap", "decluster")
_OF_SERIES = ("decluster", "months", "lags", "step")
_OF_DATES = (*_OF_SERIES, "absent", "years", "year_start", "trend", "at")
_OF_EDGES = ("weights", "family", "estimator")


def _is_refused(name, kind, d, chosen):
    """The clashes that are refused by name at once. They are drawn seldom, to spare the time."""
    return (
        (name in _OF_DATES and kind == "undated")
        or (name == "per_year" and kind != "undated")
        or (name in ("months", "step") and kind in OF_YEARS)
        or (name in ("years", "trend", "bootstrap") and kind == "hourly")
        or (name == "at" and "trend" not in chosen)
        or (name in _OF_EDGES and chosen.get("dependence") == "student")
        or (name in ("structure", "latent") and bool({"family", "estimator"} & set(chosen)))
        or (name == "latent" and d < 3)
        or name == "margins"
    )


def _combination(random):
    kind, d, options = random.choice(list(LENGTHS)), random.choice([2, 3, 4]), {}
    for name, values in VALUES.items():
        odds = 60 if _is_refused(name, kind, d, options) else 3 if name in _COMMON else 7
        if not random.randrange(odds):
            options[name] = random.choice(values)
    if "at" in options:
        options["at"] = VALUES["at"][options.get("trend") == "index"]
    return Combination(
        kind=kind,
        n=random.choice(LENGTHS[kind]),
        d=d,
        options=options,
        faults=tuple(fault for fault in ("drift", "dry", "cap") if not random.randrange(5)),
        **{name: random.choice(values) for name, values in TRAITS.items()},
    )


# With a strategy for each choice, Hypothesis would spend four examples in five on variations of
# one that it has tried. Each costs seconds, so all are drawn apart.
COMBINATIONS = st.randoms(use_true_random=True).map(_combination)

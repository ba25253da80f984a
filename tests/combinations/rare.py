"""Combinations at an edge that few random ones reach."""

from .drawing import Combination

_PLAIN = {"origin": 0.0, "rounding": 0.0, "gaps": "none", "faults": (), "shape": 0.0}
_PLAIN |= {"rarity": 1.0, "confidence": 0.95, "factor": 0.3048}


def _of(kind, n, d, seed, law, options, **traits):
    return Combination(kind=kind, n=n, d=d, seed=seed, law=law, options=options, **_PLAIN | traits)


RARE = {
    "a level at the end point": _of(
        "annual",
        60,
        4,
        3,
        "fading",
        {"structure": "latent"},
        origin=100.0,
        rounding=0.25,
        faults=("cap",),
        factor=1e-4,
    ),
    "pooled shapes of -1": _of(
        "undated",
        1000,
        3,
        49,
        "fading",
        {"tail": "lower", "threshold": 0.8, "shape": "pooled"},
        shape=-1.0,
        gaps="scattered",
    ),
    "every peak on the bound": _of(
        "hourly",
        2500,
        3,
        38,
        "identical",
        {"decluster": 9},
        gaps="scattered",
        faults=("dry", "cap"),
    ),
    "a trend's threshold below every peak": _of(
        "daily",
        2600,
        2,
        43,
        "opposed",
        {"decluster": 9, "trend": "time", "tail": {"B": "lower"}, "threshold": 0.5},
        shape=-0.3,
        gaps="rows",
    ),
    "a flat quantile regression": _of(
        "annual", 60, 3, 79, "close", {"trend": "time", "threshold": 0.8}, shape=-0.5, factor=1e-4
    ),
    "a given Student tree on few years": _of(
        "annual",
        14,
        3,
        46,
        "opposed",
        {"dependence": "student", "tree": True},
        shape=-1.0,
        rarity=0.8,
    ),
    "a given tree that is wrong": _of(
        "daily",
        4400,
        3,
        49,
        "close",
        {
            "lags": {"B": 2},
            "incomplete": "pairwise",
            "dependence": "auto",
            "ties": "spread",
            "tree": True,
        },
        shape=0.6,
        origin=100.0,
        rounding=0.02,
    ),
    "a trend that shrinks the scale onto ties": _of(
        "dated peaks",
        60,
        2,
        93,
        "loose",
        {"year_start": 10, "trend": "index", "ties": "average"},
        shape=1.5,
        origin=100.0,
        rounding=0.25,
        gaps="rows",
        faults=("dry",),
    ),
    "a trend under a large pile": _of(
        "daily",
        2600,
        2,
        83,
        "independent",
        {"trend": "time", "tail": "lower"},
        origin=100.0,
        rounding=0.25,
        faults=("dry",),
        rarity=1.3,
    ),
}

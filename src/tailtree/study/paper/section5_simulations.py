"""The numbers and claims of the paper's Section 5, against our simulations."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailtree.study.paper.verdicts import Ledger
from tailtree.study.settings.scenarios import Scenario

Outcome = tuple[Any, str]
TREE_FIGURES = (
    "Section 5.1: τ trees with no wrong edge",
    "Section 5.1: λ trees with one wrong edge",
    "Section 5.1: λ trees with two wrong edges",
)
_DISTANCE, _NEAR, _FAR = "variogram_distance", "ae_1_2_3_q0.999", "ae_1_3_5_q0.999"


class _NotRunError(Exception):
    """The config has no such cell."""


class _Medians:
    """Medians by k, in the first cell of each scenario's grid."""

    def __init__(self, summaries: Mapping[str, pd.DataFrame]) -> None:
        self.tables = {}
        for name, table in summaries.items():
            table = table[table["family"] == "husler-reiss"]
            cell = table[[*table.loc[:, :"noise"], "k_lambda"]]
            self.tables[name] = table[(cell == cell.iloc[0]).all(axis=1)] if len(table) else table

    def __call__(
        self, name: str, measure: str, estimator: str = "m", weights: str = "lambda"
    ) -> Any:
        if name not in self.tables:
            raise _NotRunError
        t = self.tables[name]
        rows = t[
            (t["measure"] == measure) & (t["estimator"] == estimator) & (t["weights"] == weights)
        ]
        if len(rows) < 2:
            raise _NotRunError
        return rows.set_index("k")["median"].sort_index()

    def shown(self, name: str, measure: str) -> pd.Series:
        """The boxes that the paper draws: M and WLS, on the λ tree."""
        return pd.concat({e: self(name, measure, e) for e in ("m", "wls")})


def _alike(first: pd.Series, second: pd.Series, within: float) -> Outcome:
    gap = (first / second - 1).abs().max()
    return gap <= within, f"The medians differ by at most {gap:.1%}."


def _larger(first: float, second: float, what: str, factor: float = 1) -> Outcome:
    return first > factor * second, f"{what}: {first:.3g} against {second:.3g}."


def _correlated(first: pd.Series, second: pd.Series) -> Outcome:
    r = first.corr(second)
    return r > 0.5, f"The correlation is {r:.2f}."


def _negative(values: pd.Series, what: str) -> Outcome:
    return (
        values.max() < 0,
        f"The median {what} runs from {values.min():.3f} to {values.max():.3f}.",
    )


def _falls(m: _Medians) -> Outcome:
    curves = {e.upper(): m("psi4", "d_hat", e) for e in ("m", "wls")}
    ends = [f"{e} goes from {c.iloc[0]:.3f} to {c.iloc[-1]:.3f}" for e, c in curves.items()]
    return all(c.iloc[-1] < c.iloc[0] for c in curves.values()), "; ".join(ends) + "."


def _both(first: Outcome, second: Outcome) -> Outcome:
    return first[0] and second[0], f"{first[1]} {second[1]}"


def _size(m: _Medians, name: str, measure: str) -> float:
    return m.shown(name, measure).abs().mean()


# item, criterion, the scenarios it rests on, how to try it
_CLAIMS: list[tuple[str, str, tuple[str, ...], Callable[[_Medians], Outcome]]] = [
    (
        "5.1: the moments and M-estimators perform alike",
        "median distances within 5% at every k",
        ("gamma4",),
        lambda m: _alike(m("gamma4", _DISTANCE, "moments"), m("gamma4", _DISTANCE), 0.05),
    ),
    (
        "5.1: λ and τ trees give comparable variogram distances",
        "medians within 10% at every k",
        ("gamma4",),
        lambda m: _alike(m("gamma4", _DISTANCE), m("gamma4", _DISTANCE, "m", "tau"), 0.1),
    ),
    (
        "5.1: WLS is more sensitive to k than the M-estimator",
        "wider range of the median distance over k",
        ("gamma4",),
        lambda m: _larger(
            np.ptp(m("gamma4", _DISTANCE, "wls")), np.ptp(m("gamma4", _DISTANCE)), "Range"
        ),
    ),
    (
        "5.1: D̂ follows the variogram distance",
        "medians correlate above 0.5",
        ("gamma4",),
        lambda m: _correlated(m.shown("gamma4", "d_hat"), m.shown("gamma4", _DISTANCE)),
    ),
    (
        "5.1: the model underestimates the rare event probability",
        "every median AE below 0",
        ("gamma4",),
        lambda m: _negative(pd.concat([m.shown("gamma4", j) for j in (_NEAR, _FAR)]), "AE"),
    ),
    (
        "5.1: an underestimated variogram is the main cause",
        "every median bias of Γ below 0, and correlated with AE above 0.5",
        ("gamma4",),
        lambda m: _both(
            _negative(m.shown("gamma4", "variogram_bias"), "relative bias"),
            _correlated(m.shown("gamma4", "variogram_bias"), m.shown("gamma4", _NEAR)),
        ),
    ),
    (
        "5.1: nodes closer on the tree are approximated better",
        "mean |median AE| larger for {1, 3, 5} than for {1, 2, 3}",
        ("gamma4",),
        lambda m: _larger(_size(m, "gamma4", _FAR), _size(m, "gamma4", _NEAR), "Mean |median AE|"),
    ),
    (
        "5.1: Γ₅ shows patterns like those of Γ₄",
        "median distances, and median AE, correlate above 0.5",
        ("gamma4", "gamma5"),
        lambda m: _both(
            *(_correlated(m.shown("gamma4", x), m.shown("gamma5", x)) for x in (_DISTANCE, _NEAR))
        ),
    ),
    (
        "5.1: Γ₅ has larger errors than Γ₄",
        "larger mean of the median distances",
        ("gamma4", "gamma5"),
        lambda m: _larger(_size(m, "gamma5", _DISTANCE), _size(m, "gamma4", _DISTANCE), "Distance"),
    ),
    (
        "5.2: λ and τ trees perform alike",
        "median D̂ within 10% at every k",
        ("psi4",),
        lambda m: _alike(m("psi4", "d_hat"), m("psi4", "d_hat", "m", "tau"), 0.1),
    ),
    (
        "5.2: a larger k is more accurate",
        "median D̂ lower at the largest k than at the least",
        ("psi4",),
        _falls,
    ),
    (
        "5.2: WLS beats the M-estimator in D̂",
        "lower median at every k",
        ("psi4",),
        lambda m: _negative(
            m("psi4", "d_hat", "wls") - m("psi4", "d_hat"), "of WLS less that of M"
        ),
    ),
    (
        "5.2: WLS beats the M-estimator in AE",
        "lower |median| at every k",
        ("psi4",),
        lambda m: _negative(
            m("psi4", _NEAR, "wls").abs() - m("psi4", _NEAR).abs(), "of WLS less that of M"
        ),
    ),
    (
        "5.2: errors are much larger than for Hüsler–Reiss",
        "mean median D̂ and mean |median AE| over 1.5 times those of Γ₄",
        ("psi4", "gamma4"),
        lambda m: _both(
            _larger(_size(m, "psi4", "d_hat"), _size(m, "gamma4", "d_hat"), "D̂", 1.5),
            _larger(_size(m, "psi4", _NEAR), _size(m, "gamma4", _NEAR), "AE", 1.5),
        ),
    ),
]


def compare_simulations(
    ledger: Ledger,
    scenarios: Mapping[str, Scenario],
    summaries: Mapping[str, pd.DataFrame],
    tree_errors: pd.DataFrame | None,
    resting_on: str | None = None,
) -> None:
    """Judge Section 5, given gamma4's `tree_errors`; `resting_on` picks one scenario's claims."""

    def stand_in(*names: str) -> bool:
        return any(scenarios[name].stand_in for name in names if name in scenarios)

    _compare_learning(ledger, tree_errors, stand_in("gamma4"))
    medians = _Medians(summaries)
    for item, criterion, names, attempt in _CLAIMS:
        if resting_on not in (None, *names):
            continue
        try:
            outcome = attempt(medians)
        except _NotRunError:
            outcome = None
        ledger.claim(f"Section {item}", criterion, outcome, stand_in(*names))


def _compare_learning(ledger: Ledger, errors: pd.DataFrame | None, stand_in: bool) -> None:
    tau = usual = sweep = None
    if errors is not None and len(errors):
        cell = errors.loc[:, :"noise"]
        errors = errors[(cell == cell.iloc[0]).all(axis=1)]
        sweep = errors[errors["weights"] == "lambda"]
        tau = next((row for _, row in errors.iterrows() if row["weights"] == "tau"), None)
        usual = next((r for _, r in sweep.iterrows() if r["k_lambda"] == round(0.1 * r["n"])), None)
    keys = ("wrong_tree", "one_wrong", "two_wrong")
    for item, row, key in zip(TREE_FIGURES, (tau, usual, usual), keys, strict=True):
        ours = tolerance = None
        if row is not None:
            ours = 1 - row[key] if key == "wrong_tree" else row[key]
            pooled = (ours + float(ledger.printed[item])) / 2
            # Two standard errors of the difference of two simulations; the paper's has 300 runs.
            tolerance = 2 * np.sqrt(pooled * (1 - pooled) * (1 / 300 + 1 / row["replications"]))
        ledger.number(item, ours, tolerance=tolerance, stand_in=stand_in)
    best = None
    if sweep is not None and len(sweep) > 2:
        least = sweep[sweep["wrong_tree"] == sweep["wrong_tree"].min()]
        best = (least["k_lambda"] / least["n"]).median()
    ledger.number("Section 5.1: best k_λ/n", best, tolerance=0.15, stand_in=stand_in)
    outcome = None
    if tau is not None and usual is not None:
        outcome = _larger(usual["wrong_tree"], tau["wrong_tree"], "Share of wrong trees")
    ledger.claim(
        "Section 5.1: τ recovers the tree better than λ", "fewer wrong trees", outcome, stand_in
    )

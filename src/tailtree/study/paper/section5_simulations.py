"""The numbers and claims of the paper's Section 5, against our simulations.

A claim says that some margins are positive, and `monte_carlo` judges each by its error.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.study.paper.design import K_LAMBDA, REPLICATIONS
from tailtree.study.paper.monte_carlo import (
    DECISIVE,
    NotRunError,
    Replications,
    judged,
    with_error,
)
from tailtree.study.paper.verdicts import Ledger

Margins = tuple[list[Array], str]  # and the evidence in words
TREE_FIGURES = (
    "Section 5.1: τ trees with no wrong edge",
    "Section 5.1: λ trees with one wrong edge",
    "Section 5.1: λ trees with two wrong edges",
)
_BEST_SHARE, _NEAR_BEST = "Section 5.1: best k_λ/n", 0.15  # our reading of "around 0.5"
_DISTANCE, _NEAR, _FAR = "variogram_distance", "ae_1_2_3_q0.999", "ae_1_3_5_q0.999"


class _Medians:
    """Medians against k, by scenario."""

    def __init__(self, cells: Mapping[str, Replications]) -> None:
        self.by_name = {name: cache(cell.medians) for name, cell in cells.items()}

    def __call__(
        self, name: str, measure: str, estimator: str = "m", weights: str = "lambda"
    ) -> Array:
        if name not in self.by_name:
            raise NotRunError
        return self.by_name[name](measure, estimator, weights)

    def shown(self, name: str, measure: str) -> Array:
        """The boxes that the paper draws: M and WLS, on the λ tree."""
        return np.hstack([self(name, measure, estimator) for estimator in ("m", "wls")])


def _at(statistic: Array, pick: Callable[[Array], np.intp]) -> Array:
    """Pick a column by its estimate."""
    return statistic[:, pick(statistic[0])]


def _alike(first: Array, second: Array, within: float) -> Margins:
    gap = first / second - 1
    widest = with_error(100 * _at(gap, lambda row: np.abs(row).argmax()), "+.1f")
    return [within - gap, within + gap], f"The widest gap between the medians is {widest}%."


def _larger(first: Array, second: Array, what: str, factor: float = 1) -> Margins:
    margin = first - factor * second
    words = (
        f"{what}: {first[0]:.3g} against {second[0]:.3g}, a margin of {with_error(margin, '.2g')}."
    )
    return [margin], words


def _correlated(first: Array, second: Array) -> Margins:
    if first.shape != second.shape:  # the two scenarios have other values of k
        raise NotRunError
    a, b = (x - x.mean(axis=1, keepdims=True) for x in (first, second))
    r = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
    return [r - 0.5], f"The correlation is {with_error(r, '.2f')}."


def _negative(values: Array, what: str) -> Margins:
    low, high = (with_error(_at(values, pick), ".3f") for pick in (np.argmin, np.argmax))
    return [-values], f"The median {what} runs from {low} to {high}."


def _falls(curve: Array, estimator: str) -> Margins:
    change = curve[:, -1] - curve[:, 0]
    ends = f"{estimator} goes from {curve[0, 0]:.3f} to {curve[0, -1]:.3f}"
    return [-change], f"{ends}, by {with_error(change, '+.3f')}."


def _both(first: Margins, second: Margins) -> Margins:
    return first[0] + second[0], f"{first[1]} {second[1]}"


def _size(m: _Medians, name: str, measure: str) -> Array:
    return np.abs(m.shown(name, measure)).mean(axis=1)


# item, criterion, the scenarios it rests on, how to try it
_CLAIMS: list[tuple[str, str, tuple[str, ...], Callable[[_Medians], Margins]]] = [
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
            np.ptp(m("gamma4", _DISTANCE, "wls"), axis=1),
            np.ptp(m("gamma4", _DISTANCE), axis=1),
            "Range",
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
        lambda m: _negative(np.hstack([m.shown("gamma4", j) for j in (_NEAR, _FAR)]), "AE"),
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
        lambda m: _both(*(_falls(m("psi4", "d_hat", e), e.upper()) for e in ("m", "wls"))),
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
            abs(m("psi4", _NEAR, "wls")) - abs(m("psi4", _NEAR)), "of WLS less that of M"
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
    cells: Mapping[str, Replications],
    *,
    stand_ins: Collection[str] = (),
    other_designs: Collection[str] = (),
    resting_on: str | None = None,
) -> None:
    """Judge Section 5 on a cell of each scenario; `resting_on` picks one scenario's claims."""

    def footing(*names: str) -> dict[str, bool]:
        return {
            "stand_in": any(name in stand_ins for name in names),
            "other_design": any(name in other_designs for name in names),
        }

    _compare_learning(ledger, cells.get("gamma4"), footing("gamma4"))
    medians = _Medians(cells)
    for item, criterion, names, attempt in _CLAIMS:
        if resting_on not in (None, *names):
            continue
        try:
            with np.errstate(invalid="ignore", divide="ignore"):  # a median may be infinite
                outcome = judged(*attempt(medians), min(cells[name].count for name in names))
        except NotRunError:
            outcome = None
        ledger.claim(f"Section {item}", criterion, outcome, **footing(*names))


def _compare_learning(ledger: Ledger, cell: Replications | None, footing: dict[str, Any]) -> None:
    tau = usual = outcome = best = None
    decisive = True
    if cell and len(cell.trees):
        n, sweep = cell.trees["n"].iloc[0], cell.wrong_edges("lambda")
        tau = next((column for _, column in cell.wrong_edges("tau").items()), None)
        usual = sweep.get(round(K_LAMBDA * n))
        if tau is not None and usual is not None:
            margins = _larger(cell.shares(usual > 0), cell.shares(tau > 0), "Share of wrong trees")
            outcome = judged(*margins, cell.count)
        if sweep.shape[1] > 2:
            wrong, sizes = cell.shares(sweep > 0), sweep.columns.to_numpy(float) / n
            best = float(np.median(sizes[wrong[0] == wrong[0].min()]))
            near = np.abs(sizes - float(ledger.printed[_BEST_SHARE])) <= _NEAR_BEST
            lead = [wrong[:, side].min(axis=1, initial=1) for side in (~near, near)]
            decisive = judged([lead[0] - lead[1]], "", cell.count).decisive
    for count, (item, edges) in enumerate(zip(TREE_FIGURES, (tau, usual, usual), strict=True)):
        ours = tolerance = None
        if edges is not None:
            ours = (edges == count).mean()
            pooled = (ours + float(ledger.printed[item])) / 2
            # The printed share is simulated too.
            variance = pooled * (1 - pooled) * (1 / REPLICATIONS + 1 / len(edges))
            tolerance = DECISIVE * np.sqrt(variance)
        ledger.number(item, ours, tolerance=tolerance, **footing)
    ledger.number(_BEST_SHARE, best, tolerance=_NEAR_BEST, decisive=decisive, **footing)
    item = "Section 5.1: τ recovers the tree better than λ"
    ledger.claim(item, "fewer wrong trees", outcome, **footing)

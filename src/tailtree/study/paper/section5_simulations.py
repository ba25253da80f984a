"""The numbers and claims of the paper's Section 5, against our simulations.

Each claim is written as a list of differences, called margins, that must all be positive. A
statistic is an array with its estimate in row 0 and its bootstrap resamples below, so that
`monte_carlo` can judge each margin by its standard error.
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

Margins = tuple[list[Array], str]  # differences that must be positive, and the evidence in words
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
        """Return a scenario's bootstrapped median of a measure for one method, at each k."""
        if name not in self.by_name:
            raise NotRunError
        return self.by_name[name](measure, estimator, weights)

    def shown(self, name: str, measure: str) -> Array:
        """Return the medians of the boxes that the paper draws: M and WLS, on the λ tree."""
        return np.hstack([self(name, measure, estimator) for estimator in ("m", "wls")])


def _at(statistic: Array, pick: Callable[[Array], np.intp]) -> Array:
    """Return the column of a bootstrapped statistic that `pick` chooses from the estimates."""
    return statistic[:, pick(statistic[0])]


def _alike(first: Array, second: Array, within: float) -> Margins:
    """State the claim |first / second − 1| < within as differences that must be positive."""
    gap = first / second - 1
    widest = with_error(100 * _at(gap, lambda row: np.abs(row).argmax()), "+.1f")
    return [within - gap, within + gap], f"The widest gap between the medians is {widest}%."


def _larger(first: Array, second: Array, what: str, factor: float = 1) -> Margins:
    """State the claim first > factor × second as a difference that must be positive."""
    margin = first - factor * second
    words = (
        f"{what}: {first[0]:.3g} against {second[0]:.3g}, a margin of {with_error(margin, '.2g')}."
    )
    return [margin], words


def _correlated(first: Array, second: Array) -> Margins:
    """State the claim that two curves of medians have a Pearson correlation above 0.5.

    The correlation is computed in each row, so that it gets its bootstrap resamples too.
    """
    if first.shape != second.shape:  # the two scenarios have other values of k
        raise NotRunError
    a, b = (x - x.mean(axis=1, keepdims=True) for x in (first, second))
    r = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
    return [r - 0.5], f"The correlation is {with_error(r, '.2f')}."


def _negative(values: Array, what: str) -> Margins:
    """State the claim that every column of a bootstrapped statistic is negative."""
    low, high = (with_error(_at(values, pick), ".3f") for pick in (np.argmin, np.argmax))
    return [-values], f"The median {what} runs from {low} to {high}."


def _falls(curve: Array, estimator: str) -> Margins:
    """State the claim that a bootstrapped curve is lower at the largest k than at the least."""
    change = curve[:, -1] - curve[:, 0]
    ends = f"{estimator} goes from {curve[0, 0]:.3f} to {curve[0, -1]:.3f}"
    return [-change], f"{ends}, by {with_error(change, '+.3f')}."


def _both(first: Margins, second: Margins) -> Margins:
    """Join two claims into the claim that both hold."""
    return first[0] + second[0], f"{first[1]} {second[1]}"


def _size(medians: _Medians, name: str, measure: str) -> Array:
    """Return the mean of |median| of a measure, over the k and estimators that the paper draws."""
    return np.abs(medians.shown(name, measure)).mean(axis=1)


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
    """Add the verdicts on Section 5 to the ledger, from the replications of each scenario.

    `stand_ins` names the scenarios whose model is not the paper's, and `other_designs` those whose
    design is not. With `resting_on`, only the claims that involve that scenario are judged.
    """

    def footing(*names: str) -> dict[str, bool]:
        """Say whether any of these scenarios has a stand-in model, or another design."""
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
    """Add the verdicts on how well the τ tree and the λ tree recover the true tree (Section 5.1).

    `footing` says whether the model is a stand-in, and whether the design is not the paper's.
    """
    wrong_by_tau = wrong_by_lambda = outcome = best_share = None
    decisive = True
    if cell and len(cell.trees):
        n = cell.trees["n"].iloc[0]
        by_k_lambda = cell.wrong_edges("lambda")
        wrong_by_tau = next((column for _, column in cell.wrong_edges("tau").items()), None)
        wrong_by_lambda = by_k_lambda.get(round(K_LAMBDA * n))
        if wrong_by_tau is not None and wrong_by_lambda is not None:
            shares = cell.shares(wrong_by_lambda > 0), cell.shares(wrong_by_tau > 0)
            outcome = judged(*_larger(*shares, "Share of wrong trees"), cell.count)
        if by_k_lambda.shape[1] > 2:
            printed_share = float(ledger.printed[_BEST_SHARE])
            best_share, decisive = _best_k_lambda(cell, n, printed_share)
    wrong_edges = (wrong_by_tau, wrong_by_lambda, wrong_by_lambda)
    for count, (item, edges) in enumerate(zip(TREE_FIGURES, wrong_edges, strict=True)):
        share = tolerance = None
        if edges is not None:
            share = (edges == count).mean()
            pooled = (share + float(ledger.printed[item])) / 2
            # The printed share is simulated too.
            variance = pooled * (1 - pooled) * (1 / REPLICATIONS + 1 / len(edges))
            tolerance = DECISIVE * np.sqrt(variance)
        ledger.number(item, share, tolerance=tolerance, **footing)
    ledger.number(_BEST_SHARE, best_share, tolerance=_NEAR_BEST, decisive=decisive, **footing)
    item = "Section 5.1: τ recovers the tree better than λ"
    ledger.claim(item, "fewer wrong trees", outcome, **footing)


def _best_k_lambda(cell: Replications, n: int, printed_share: float) -> tuple[float, bool]:
    """Return the k_λ / n with the fewest wrong λ trees, and whether that finding is decisive.

    It is decisive if the best rate near the printed k_λ / n differs from the best rate elsewhere by
    more than Monte Carlo error.
    """
    wrong_edges = cell.wrong_edges("lambda")
    rates = cell.shares(wrong_edges > 0)
    shares = wrong_edges.columns.to_numpy(float) / n
    best = float(np.median(shares[rates[0] == rates[0].min()]))
    is_near = np.abs(shares - printed_share) <= _NEAR_BEST
    best_elsewhere = rates[:, ~is_near].min(axis=1, initial=1)
    best_near = rates[:, is_near].min(axis=1, initial=1)
    return best, judged([best_elsewhere - best_near], "", cell.count).decisive

"""Every question that a fit can be asked, and what any answer must satisfy."""

import linecache
import traceback
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import tailtree as tt

LIMITS = ["level", "lower", "upper"]
_PACKAGE = Path(tt.__file__).parent
_TRIPLES = [
    ("probability", "lower", "upper"),
    ("true_level_probability", "true_level_lower", "true_level_upper"),
]
_TRIPLES += [
    (name, f"{name}_lower", f"{name}_upper") for name in ("annual_probability", "life_probability")
]


@dataclass(frozen=True)
class Refusal:
    message: str


@dataclass(frozen=True)
class Answer:
    """Rows of an estimate and its two limits."""

    rows: np.ndarray
    in_units: bool = False
    noise: np.ndarray | float = 0.0  # the standard error of the rows, if it was simulated
    text: str = field(default="", repr=False)


def attempt(call, *arguments, **options):
    """Its result, or a `Refusal` for a ValueError of ours. Any warning but ours is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", tt.DataWarning)
        try:
            return call(*arguments, **options)
        except ValueError as error:
            if not is_ours(error) or "not a number" in str(error) or " nan" in str(error):
                raise
            return Refusal(str(error))


def is_ours(error):
    """Whether a raise statement of ours began it, and not a library whose error we pass on."""
    while isinstance(error.__context__, ValueError):
        error = error.__context__
    last = traceback.extract_tb(error.__traceback__)[-1]
    line = linecache.getline(last.filename, last.lineno).strip()
    return Path(last.filename).is_relative_to(_PACKAGE) and line.startswith("raise ")


def questions(levels, confidence=0.95):
    """By name, a function of the fit. `levels` has one for each variable, in its own tail."""
    (a, x), (b, y), *_ = levels.items()
    sure, last = {"confidence": confidence}, list(levels)[-1]

    def sign(fit, name):
        return -1 if (fit.tail if isinstance(fit.tail, str) else fit.tail[name]) == "lower" else 1

    def total(fit):
        return fit.total({a: sign(fit, a), b: 2 * sign(fit, b)})

    def probability(*arguments, **options):
        return lambda fit: _of_probability(fit.probability(*arguments, **options, **sure))

    def apart(fit):
        side = "below" if sign(fit, b) > 0 else "above"
        return _of_probability(fit.probability({a: x}, how="all", **{side: {b: y}}, **sure))

    def total_chance(fit):
        level = sign(fit, a) * x + 2 * sign(fit, b) * y
        return _of_probability(total(fit).probability(level, **sure))

    def predictive(ask):
        return lambda fit: ask(fit.predictive())

    asked = {
        "λ": lambda fit: _of_interval(fit.tail_dependence_interval(a, last, **sure)),
        "known margins": lambda fit: _of_interval(
            fit.exceedance_interval(dict.fromkeys(levels, 0.01), how="all", **sure)
        ),
        "return levels": lambda fit: _of_levels(fit.return_levels([2, 100], **sure), list(levels)),
        "one": probability({a: x}),
        "any": probability(levels),
        "all": probability(levels, how="all"),
        "at least": probability(levels, how=len(levels) - 1),
        "above and below": apart,
        "given": probability({last: levels[last]}, given={a: x}),
        "in years": probability({a: "50y", b: "50y"}, how="all"),
        "design life": probability({a: x, b: y}, during=(2011, 2019)),
        "another year": lambda fit: _of_levels(
            fit.at((fit.reference and fit.reference - 1) or 0).return_levels(20, **sure),
            list(levels),
        ),
        "total": total_chance,
        "total's levels": lambda fit: _of_levels(total(fit).return_levels(50, **sure)),
        "companions": lambda fit: _of_levels(fit.companions({a: x}, **sure), list(levels)),
        "companions in years": lambda fit: _of_levels(
            fit.companions({b: "20y"}, **sure), list(levels)
        ),
        "draws": lambda fit: _of_draws(fit, None),
        "draws given": lambda fit: _of_draws(fit, {a: x}),
        "summary": _of_summary,
    }
    on_margins = ("return levels", "one", "all", "given", "design life", "another year", "total")
    on_margins += ("above and below", "companions in years", "draws", "summary")
    return asked | {f"{name}, predictive": predictive(asked[name]) for name in on_margins}


def _checked(rows, **about):
    estimate, lower, upper = np.array(rows, float).T
    assert ((lower <= estimate) & (estimate <= upper)).all(), rows  # which no NaN does
    assert np.isfinite(estimate).all(), rows
    return Answer(np.array(rows, float), **about)


def _of_interval(found):
    assert found.lower >= 0 and found.upper <= 1 and found.se >= 0, found
    return _checked([[found.estimate, found.lower, found.upper]], text=repr(found))


def _of_probability(found):
    rows = [[getattr(found, name) for name in names] for names in _TRIPLES]
    rows = np.array([row for row in rows if row[0] is not None])
    assert ((rows >= 0) & (rows <= 1)).all() and "nan" not in repr(found), found
    if found.return_period is not None:
        assert 0 < found.return_period_lower <= found.return_period <= found.return_period_upper
    return _checked(rows, noise=found.sampling_error * rows, text=repr(found))


def _of_levels(table, order=None):
    assert table.notna().all(axis=None), table
    if order:
        table = table.sort_values(
            "station", key=lambda names: names.map(order.index), kind="stable"
        )
    noise = table[["sampling_se"]].to_numpy() if "sampling_se" in table else 0.0
    return _checked(table[LIMITS], in_units=True, noise=noise)


def _of_draws(fit, given):
    draws = fit.simulate(200, rng=0, given=given)
    all_year = [name for name, margin in fit.margin_of.items() if margin.share == 1]
    assert np.isfinite(draws[all_year]).all(axis=None) and not np.isinf(draws).any(axis=None)
    return Answer(np.empty((0, 3)), text=draws.to_csv())


def _of_summary(fit):
    tables = [fit.margins, fit.edges, fit.tail_dependence(), fit.covariance(), fit.findings]
    tables += [fit.edge_frequencies()] if fit.replicates else []
    tables += [fit.rival.edges, fit.rival.tail_dependence()] if fit.rival else []
    optional = ["bound", "extremal_index", "censored_below", "censored_above"]
    always = fit.margins.drop(columns=optional, errors="ignore")
    assert always.notna().all(axis=None) and fit.covariance().notna().all(axis=None)
    assert fit.d_hat >= 0 and fit.tail_dependence()["model"].between(0, 1).all()
    return Answer(np.empty((0, 3)), text=repr(fit) + "".join(map(pd.DataFrame.to_csv, tables)))

"""What every kind of margin must do, and that the dependence sees what the margins standardise."""

import json

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.analysis.preparation.prepare import prepare
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.saved_fits.writing import plain
from tailtree.margins.gpd.peaks_over_threshold import PeaksFit
from tailtree.margins.kinds import FITS, SAVED, load_margin
from tailtree.study.validation import records
from tailtree.uncertainty.intervals import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.fixture(scope="module")
def days():
    return records.daily(np.random.default_rng(0))


def years(days, n=60):
    return records.rows(pd.Index(range(2021 - n, 2021), name="year"), np.random.default_rng(1))


def rising(table):
    return table.add(np.linspace(0, 2, len(table)), axis=0)


def capped(table, share):
    return table.clip(upper=table["a"].quantile(1 - share))


def sparse(days):
    """A list of losses, with years that have none."""
    rng = np.random.default_rng(2)
    dates = pd.DatetimeIndex(rng.choice(pd.date_range("1821", "2020"), 150, replace=False))
    return pd.DataFrame(5 + rng.exponential(size=(150, 2)), dates, ["a", "b"])


# By name: the record, its options, and the kinds of margin that it must get, the outermost first.
CASES = {
    **{name: (lambda days: days, {"decluster": 9, "margins": name}, ["pareto"]) for name in FITS},
    "pooled": (lambda days: days, {"shape": "pooled"}, ["pareto"]),
    "censored": (lambda days: days.clip(upper=7), {"censored": {"a": 7}}, ["pareto"]),
    "trend": (rising, {"trend": "time"}, ["trend", "pareto"]),
    "bound": (lambda days: capped(days, 1e-3), {}, ["bounded", "pareto"]),
    "gev": (years, {}, ["gev"]),
    "gev, low peaks": (lambda days: np.log1p(np.exp(years(days))) ** 2, {}, ["gev"]),
    "gev, pooled": (years, {"shape": "pooled"}, ["gev"]),
    "gev, quiet years": (sparse, {"step": "year"}, ["gev"]),
    "gev, trend": (lambda days: rising(years(days)), {"trend": "time"}, ["trend", "gev"]),
    "gev, bound": (lambda days: capped(years(days, 200), 0.05), {}, ["bounded", "gev"]),
    "gev, trend and bound": (
        lambda days: capped(rising(years(days, 200)), 0.05),
        {"trend": "time"},
        ["bounded", "trend", "gev"],
    ),
}


@pytest.fixture(scope="module", params=CASES)
def margin(request, days):
    make, options, kinds = CASES[request.param]
    data = prepare(make(days), Preparation(**options), "auto")
    once = np.ones(len(data.record.block_labels), int)
    same = {name: [fit.resample(once, data.per_year)] * 2 for name, fit in data.margin_fits.items()}
    built = part = data.margins(same)["a"]
    for kind in kinds:
        assert part.kind == kind
        part = getattr(part, "inner", None)
    return built


def in_the_tail(margin):
    """Probabilities where the law is continuous: beyond its threshold and short of its bound."""
    rate = margin.extremes[1]
    least = 2.5 * margin.probability(margin.highest) if margin.highest < np.inf else 0.01 * rate
    return np.geomspace(0.4 * rate, least, 3)


def test_every_kind_has_a_case():
    fitted = set(SAVED) - {"predictive"}  # which wraps any of them, and has tests of its own
    assert {kind for *_, kinds in CASES.values() for kind in kinds} == fitted


def test_level_and_probability_are_inverses(margin):
    p = in_the_tail(margin)
    assert list(map(margin.probability, margin.level(p))) == pytest.approx(p)
    assert margin.probability(float(margin.level(1.0)) - 1e3) == pytest.approx(1)


def test_so_are_their_limits(margin):
    p = in_the_tail(margin)
    for side, levels in enumerate(margin.level_limits(p, 0.5)):
        inverted = [margin.probability_limits(x, 0.5)[side] for x in levels]
        assert inverted == pytest.approx(p, rel=0.01)


def test_limits_hold_the_estimate_and_widen_with_the_confidence(margin):
    p = np.r_[1e-12, 1e-6, in_the_tail(margin), 0.5, 0.999]
    wide, narrow = (margin.level_limits(p, confidence) for confidence in (0.99, 0.5))
    assert (np.diff([wide[0], narrow[0], margin.level(p), narrow[1], wide[1]], axis=0) >= 0).all()
    for level in (*margin.level(p), wide[1].max() + 1):
        wide, narrow = (margin.probability_limits(level, c) for c in (0.99, 0.5))
        chain = [0, wide[0], narrow[0], margin.probability(level), narrow[1], wide[1], 1]
        assert (np.diff(chain) >= 0).all()
        assert set(margin.limit_methods(level)) <= set(METHODS)


def test_the_law_follows_its_own_extremes(margin):
    values, rate = margin.extremes
    assert (np.diff(values) >= 0).all() and values[-1] <= margin.end_point
    level = float(np.quantile(values, 0.8))
    assert margin.probability(level) == pytest.approx(rate * np.mean(values > level), rel=0.25)


def test_nothing_passes_its_end(margin):
    assert margin.level(1e-12) <= margin.end_point <= margin.highest
    assert margin.level_limits(np.array([1e-12]), 0.99).max() <= margin.highest
    if margin.end_point < np.inf:
        assert margin.rules_out(margin.end_point + 1) and not margin.probability(
            margin.end_point + 1
        )


def test_it_is_the_same_after_saving(margin):
    fields, resamples = json.loads(json.dumps(plain(margin.saved())))
    again, p = load_margin({"kind": margin.kind} | fields, resamples), in_the_tail(margin)
    assert plain(again.saved()) == plain(margin.saved())
    assert again.level_limits(p, 0.9).tolist() == margin.level_limits(p, 0.9).tolist()
    assert again.summary(-1) == margin.summary(-1)


@pytest.mark.parametrize("kind", FITS)
def test_a_resample_of_each_block_once_is_the_record(days, kind):
    data = prepare(days, Preparation(decluster=9, margins=kind), "auto")
    fit, once = data.margin_fits["a"], np.ones(len(data.record.block_labels), int)
    level = float(fit.margin(data.per_year).level(1e-4))
    assert fit.resample(once, data.per_year).probability(level) == pytest.approx(1e-4)


def test_the_dependence_is_fitted_to_the_standardised_values(days, monkeypatch):
    drift = days["a"] * 0 + np.linspace(0, 20, len(days))

    class Detrended(PeaksFit):
        def standardise(self, values):
            return values - drift

    steady = tt.analyse(days, decluster=9)
    monkeypatch.setitem(FITS, "consistent", Detrended)
    drifting = tt.analyse(days.add(drift, axis=0), decluster=9)
    assert drifting.model.variogram == pytest.approx(steady.model.variogram)

"""Predictive margins, against plain sums over the usual parameters with SciPy's densities."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

YEARS = pd.Index(range(1991, 2021), name="year")


def maxima(shape, seed=0, index=YEARS):
    draws = stats.genextreme.rvs(-shape, 100, 20, (len(index), 2), random_state=seed)
    return pd.DataFrame(draws, index, ["a", "b"])


def cells(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


@pytest.mark.parametrize(
    ("shape", "count", "sd", "capped"),
    [
        (0, 25, 0.25, False),
        (0.4, 25, math.inf, False),
        (-0.3, 400, 0.25, False),
        (0.1, 100, 0.25, True),
    ],
)
def test_excesses_equal_an_independent_integration(shape, count, sd, capped):
    table = pd.DataFrame(stats.genpareto.rvs(shape, size=(10 * count, 2), random_state=1))
    cap = table[0].nlargest(6).min() if capped else np.inf
    options = {"censored": {0: cap}} if capped else {}
    fit = tt.analyse(table.clip(upper=cap), threshold=0.9, **options)
    margin = fit.margin_of[0]
    x, tail = margin.excesses, margin.tail
    exact = np.delete(x, margin.censored)
    room = 10 / count**0.5
    shapes = cells(max(tail.shape - room, -1), tail.shape + 3 * room, 250)[:, None]
    scales = tail.scale * np.exp(cells(-2.5 * room, room, 200))
    law = stats.genpareto(shapes[..., None], scale=scales[:, None])
    logs = law.logpdf(exact).sum(axis=-1) + law.logsf(x[list(margin.censored)]).sum(axis=-1)
    weights = special.softmax(logs - (shapes / sd) ** 2 / 2)
    predictive = fit.predictive(sd).margin_of[0]
    for p in (0.05, 1 / (10 * count), 1 / (300 * count)):
        level = float(predictive.level(p))
        expected = tail.rate * (weights * law.sf(level - tail.threshold)[..., 0]).sum()
        assert expected == pytest.approx(p, rel=0.01)
        assert predictive.probability(level) == pytest.approx(p, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "sd", "side"),
    [(0, 0.25, ""), (0.3, math.inf, ""), (-0.3, 0.25, "<"), (0.1, 0.25, ">")],
)
def test_maxima_equal_an_independent_integration(shape, sd, side):
    table = maxima(shape)
    limit = table["a"].quantile(0.85 if side == ">" else 0.3)
    if side:
        table["a"] = table["a"].clip(**{"upper" if side == ">" else "lower": limit})
    fit = tt.analyse(table, **({"censored": {"a": limit}} if side else {}))
    x, margin = table["a"].to_numpy(), fit.margin_of["a"]
    shapes, locations, scales = np.meshgrid(
        cells(-1, 1.6, 52),
        margin.location + margin.scale * cells(-2, 2, 40),
        margin.scale * np.exp(cells(-1.2, 1.4, 40)),
    )
    law = stats.genextreme(-shapes, locations, scales)
    beyond = law.logsf(limit) if side == ">" else law.logcdf(limit)
    logs = sum(beyond if side and value == limit else law.logpdf(value) for value in x)
    weights = special.softmax(logs - (shapes / sd) ** 2 / 2)  # flat in location and log scale
    for p in (0.5, 0.01, 0.001):
        level = fit.predictive(sd).margin_of["a"].level(p)
        assert (weights * law.sf(level)).sum() == pytest.approx(p, rel=0.015)


def test_a_known_shape_of_0_gives_the_closed_form():
    table = pd.DataFrame(np.random.default_rng(0).exponential(size=(300, 2)))
    fit = tt.analyse(table, threshold=0.9)
    margin = fit.margin_of[0]
    level = margin.tail.threshold + 8
    expected = margin.tail.rate * (1 + 8 / margin.excesses.sum()) ** -30
    probability = fit.predictive(0.01).probability({0: level}).probability
    assert probability == pytest.approx(expected, rel=0.02)


def test_levels_are_passed_as_often_as_they_say_and_estimates_are_not():
    table = pd.DataFrame(np.random.default_rng(0).gumbel(size=(30, 150)), YEARS)
    fit = tt.analyse(table, tree=[(0, j) for j in range(1, 150)])
    risks = [
        np.mean([100 * stats.gumbel_r.sf(m.level(0.01)) for m in each.margin_of.values()])
        for each in (fit, fit.predictive())
    ]
    assert risks[0] > 1.6 and 0.65 < risks[1] < 1.25


def test_no_end_point_but_a_bound_and_the_limits_stay(tmp_path):
    table = maxima(-0.5).assign(b=lambda t: -t["b"].clip(upper=t["b"].quantile(0.7)))
    fit = tt.analyse(table, tail={"b": "lower"})
    beyond = {"a": fit.margin_of["a"].end_point + 5}
    assert (
        fit.probability(beyond).probability == 0 < fit.predictive().probability(beyond).probability
    )
    assert fit.predictive().probability(beyond).findings == ()
    levels, estimated = fit.predictive().return_levels(100), fit.return_levels(100)
    assert levels["level"][1] == table["b"].min() and levels["lower"][0] == estimated["lower"][0]
    for sd in (0.1, math.inf):
        fit.predictive().predictive(sd).save(tmp_path / "fit.json")
        assert (
            tt.load(tmp_path / "fit.json")
            .return_levels()
            .equals(fit.predictive(sd).return_levels())
        )
    with pytest.raises(ValueError, match="shape_sd must be"):
        fit.predictive(0)


def test_the_error_of_a_trend_counts_more_the_further_it_is_followed():
    fit = tt.analyse(maxima(0), trend="time")
    leads = [
        (
            fit.predictive().at(year).return_levels(10)["level"]
            / fit.at(year).return_levels(10)["level"]
        )[0]
        for year in (2005, 2020, 2035)
    ]
    assert 1 < leads[0] < leads[1] < leads[2]
    assert (
        fit.at(2035).predictive().return_levels().equals(fit.predictive().at(2035).return_levels())
    )


def test_years_that_differ_count_for_less():
    days, rng = pd.date_range("2001", "2020-12-31"), np.random.default_rng(0)
    scales = np.exp(0.3 * rng.normal(size=20))[days.year - 2001, None]
    table = pd.DataFrame(scales * rng.exponential(size=(len(days), 2)), days)
    shuffled = table.sample(frac=1, random_state=0).set_axis(days)
    fits = [tt.analyse(t, threshold=0.95) for t in (table, shuffled)]
    wild, calm = (fit.predictive().return_levels(100)["level"] for fit in fits)
    assert fits[0].return_levels(100)["level"].equals(fits[1].return_levels(100)["level"])
    assert (wild > 1.02 * calm).all()

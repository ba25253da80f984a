"""Single formulas of the margins and their tests, each against an independent value."""

import numpy as np
import pytest
from scipy import integrate, stats

import tailtree as tt
from tailtree.margins.gev.likelihood import gev_flag
from tailtree.margins.gpd.goodness_of_fit import find_spikes
from tailtree.margins.shape_prior import ShapePrior
from tailtree.margins.station_tests.bounds import piles_up
from tailtree.margins.station_tests.change_point import find_change
from tailtree.margins.trends.trend import Trend


@pytest.mark.parametrize(
    ("shape", "flag"), [(-1, "no interior maximum"), (-0.7, "irregular"), (-0.2, ""), (0.3, "")]
)
def test_the_flag_of_a_gev_shape(shape, flag):
    assert gev_flag(shape) == flag


def test_the_prior_of_a_pooled_shape_is_a_mixture():
    shapes = np.array([-0.3, 0.1, 0.5])
    mixture = 0.8 * stats.norm.pdf(shapes, 0.1, 0.4) + 0.2 * stats.norm.pdf(shapes, 0.1, 0.5)
    expected = stats.norm.logpdf(shapes, 0, 0.25) + np.log(mixture)
    density = ShapePrior(0.25, (0.1, 0.16)).log_density(shapes)
    assert np.diff(density) == pytest.approx(np.diff(expected))


def test_the_quadrature_of_a_trend_has_its_covariance():
    covariance = [[4.0, 0.1], [0.1, 0.01]]
    trend = Trend(centre=0, location=9, slope=1, growth=0, growth_below=0, covariance=covariance)
    weights, moved = zip(*trend.quadrature(2), strict=True)
    points = [[node.slope for node in moved], [node.growth for node in moved]]
    assert np.cov(points, aweights=weights, bias=True) == pytest.approx(np.array(covariance))


def test_a_pile_is_judged_by_a_binomial_test():
    """Two values share r repeats. That all fall on the first has the probability 2^−r."""
    assert piles_up(np.array([15, 1])) and not piles_up(np.array([14, 1]))  # 2^−13 > 1e-4 > 2^−14


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_the_standard_error_of_a_tail_probability(sample):
    margin = next(iter(tt.analyse(np.log(sample)).margin_of.values()))
    rate, scale, shape = margin.tail.rate, margin.tail.scale, margin.tail.shape
    z = 1 + shape  # one scale above the threshold
    p = rate * z ** (-1 / shape)
    gradient = p * np.array([1 / (scale * z), np.log(z) / shape**2 - 1 / (shape * z)])
    variance = p**2 * (1 - rate) / (rate * margin.n) + gradient @ margin.covariance @ gradient
    error = margin.standard_error(margin.tail.threshold + scale)
    assert error == pytest.approx(np.sqrt(variance), rel=1e-4)


def test_the_p_value_of_a_step_allows_for_every_place_that_was_tried():
    """In 20 years there are 15 places. The residuals alternate, so they have no memory."""
    values = 100.0 * (np.arange(20) >= 10) + (-1) ** np.arange(20) * (1 + np.arange(20) % 10)
    scores = stats.norm.ppf((stats.rankdata(values) - 0.5) / 20)
    change = find_change(values, np.arange(2000, 2020))
    assert (change.kind, change.year) == ("step", 2010)
    assert change.pvalue == pytest.approx(2 * 15 * stats.ttest_ind(scores[:10], scores[10:]).pvalue)


def test_the_p_value_of_a_spike_equals_direct_integration():
    """The posterior of scale and shape is integrated here in two dimensions."""
    rest = stats.genpareto.isf(np.arange(1, 41) / 41, 0.1)
    spike = 4 * rest[0]
    shape, log_scale = np.meshgrid(np.linspace(-0.9, 2, 400), np.linspace(-2, 2, 400))
    law = stats.genpareto(shape, scale=np.exp(log_scale))
    density = stats.norm.pdf(shape, 0.1, 0.35) * law.pdf(rest[:, None, None]).prod(axis=0)
    beyond, at_least = (integrate.trapezoid(density * law.sf(x)).sum() for x in (spike, rest[0]))
    excesses = np.append(spike, rest)
    # find_spikes profiles the scale out where this integrates over it, hence the allowance.
    assert find_spikes(excesses, excesses).pvalue == pytest.approx(beyond / at_least, rel=0.15)

import numpy as np
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.margins.declustering.clusters import extremal_index
from tailtree.margins.gpd.confidence_region import likelihood_region
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.thresholds import between_ties


@pytest.mark.parametrize(("shape", "count"), [(-0.2, 60), (0.0, 400), (0.4, 30), (0.1, 5000)])
def test_the_region_gives_the_profile_likelihood_limits(shape, count):
    x = stats.genpareto.rvs(shape, scale=3, size=count, random_state=1)
    fit, p = tt.fit_gpd(x), 0.002
    levels = likelihood_region(x, (), fit.scale, fit.shape, 3.84).excess(np.array(p))

    def deviance(level):
        def cost(xi):
            scale = level / stats.genpareto.isf(p, xi)
            return min(-stats.genpareto.logpdf(x, xi, scale=scale).sum(), 1e9)

        start = min(np.linspace(-0.9, 2, 300), key=cost)
        best = optimize.minimize_scalar(cost, bounds=(start - 0.01, start + 0.01))
        return 2 * (fit.loglik + best.fun)

    assert [deviance(levels.min()), deviance(levels.max())] == pytest.approx([3.84, 3.84], abs=0.12)


@pytest.mark.parametrize(("shape", "unit"), [(0.0, 0.3), (0.0, 1.0), (0.2, 1.0), (-0.1, 0.5)])
def test_rounding_leaves_the_tail_as_it_was(shape, unit):
    exact = stats.genpareto.rvs(shape, size=200_000, random_state=0)
    rounded = (exact / unit).round() * unit
    level = between_ties(np.quantile(rounded, 0.8), rounded)
    assert level / unit % 1 == pytest.approx(0.5)
    first, second = (tt.fit_gpd(x[x > level] - level) for x in (exact, unrounded(rounded, level)))
    assert (second.scale, second.shape) == pytest.approx((first.scale, first.shape), abs=0.012)


def test_extremal_index_of_a_moving_maximum():
    z = np.random.default_rng(0).gumbel(size=200_000)
    moving = np.max([z[:-3], z[1:-2], z[2:-1], z[3:]], axis=0)
    indices = [extremal_index(x, np.quantile(x, 0.99)) for x in (z, moving)]
    assert indices == pytest.approx([1, 0.25], rel=0.1)

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def predictive(law, rng):
    """Fit ten years of 100 exponential rows, and return the fit with its 30-year levels."""
    rows = pd.DataFrame(stats.expon.ppf(np.exp(-1 / law.sample(1000, rng=rng))), columns=["a", "b"])
    fit = tt.analyse(rows, per_year=100).predictive()
    return fit, dict(fit.return_levels(30)[["station", "level"]].to_numpy())


def pair(gamma):
    return tt.TreeModel({("a", "b"): tt.families.HuslerReiss(gamma)})


@pytest.mark.slow
def test_two_predictive_levels_are_passed_together_as_often_as_stated():
    """Each frequency is taken over that of one level alone, which cancels most of the noise."""
    law, rng, rows = pair(2), np.random.default_rng(0), []
    for _ in range(400):
        fit, levels = predictive(law, rng)
        true = {name: stats.expon.sf(level) for name, level in levels.items()}
        at_the_means = fit.model.exceedance_probability(dict.fromkeys("ab", 1 / 3000), how="all")
        both = law.exceedance_probability(true, how="all")
        stated = fit.probability(levels, how="all").probability
        rows.append((both, np.mean(list(true.values())), stated, at_the_means))
    both, alone, stated, at_the_means = np.mean(rows, axis=0)
    assert 3000 * stated == pytest.approx(both / alone, rel=0.15)
    assert 3000 * at_the_means > 1.25 * both / alone


def test_any_all_and_given_agree_with_each_other():
    fit, levels = predictive(pair(1), 0)
    both, either = (fit.probability(levels, how=how).probability for how in ("all", "any"))
    given = fit.probability({"b": levels["b"]}, given={"a": levels["a"]}).probability
    assert both + either == pytest.approx(2 / 3000, rel=1e-3)
    assert given == pytest.approx(3000 * both, rel=1e-3)


def test_copies_of_a_variable_err_alike():
    rows = pd.DataFrame(np.random.default_rng(0).exponential(size=(1000, 1)) * [1, 2])
    fit = tt.analyse(rows, per_year=100).predictive()
    answer = fit.probability({0: "30y", 1: "30y"}, how="all")
    assert answer.return_period == pytest.approx(30, rel=0.01)

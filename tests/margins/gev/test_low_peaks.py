import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.analysis.pipeline.analyse import run_analyses
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.page import LazyTables
from tailtree.estimation.options import Options
from tailtree.margins.gev.likelihood import GEVLikelihood
from tailtree.margins.gev.low_peaks import anderson_darling, low_peak_threshold

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
ARID = stats.gamma(0.5, scale=1000)


def peaks(law=ARID, n=60, seed=0):
    normal = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], n)
    years = pd.Index(range(2021 - n, 2021), name="year")
    return pd.DataFrame(law.ppf(stats.norm.cdf(normal)), years, ["A", "B"])


def test_skewed_peaks_give_about_the_true_level_and_say_why():
    fits = [tt.analyse(peaks(seed=seed)) for seed in range(8)]
    levels = pd.concat([fit.return_levels(100) for fit in fits])
    truth = ARID.ppf(0.99)
    assert 1 / 1.35 < levels["level"].median() / truth < 1.35
    assert ((levels["lower"] < truth) & (truth < levels["upper"])).mean() > 0.85
    assert all("censored" in " ".join(fit.warnings) for fit in fits)
    assert not any("bounded tail" in " ".join(fit.warnings) for fit in fits)


def test_the_fit_is_scipys_maximum_of_the_censored_likelihood():
    values = peaks()["A"].to_numpy()
    row = tt.analyse(peaks()).margins.iloc[0]
    high = values[values >= row["censored_below"]]

    def cost(p):
        law = stats.genextreme(-p[2], 1000 * p[0], 1000 * p[1])
        return -law.logpdf(high).sum() - (60 - len(high)) * law.logcdf(row["censored_below"])

    best = optimize.minimize(cost, [0.1, 0.4, 0.2], method="Nelder-Mead", tol=1e-9).x
    estimates = row[["location", "scale", "shape"]].to_numpy(float)
    np.testing.assert_allclose(estimates / [1000, 1000, 1], best, atol=2e-3)


def test_the_statistic_is_scipys():
    values = stats.gumbel_r.rvs(size=50, random_state=1)
    likelihood = GEVLikelihood(values, np.zeros(50, int))
    point = likelihood.point(0.1, 1.2, 0.05)
    known = {"c": -0.05, "loc": 0.1, "scale": 1.2}
    by_scipy = stats.goodness_of_fit(stats.genextreme, values, known_params=known, n_mc_samples=1)
    assert anderson_darling(likelihood, point) == pytest.approx(by_scipy.statistic, rel=1e-3)


@pytest.mark.parametrize("shape", [-0.1, 0.2])
def test_true_gev_samples_are_left_alone(shape):
    samples = stats.genextreme.rvs(-shape, 100, 30, size=(50, 60), random_state=0)
    likelihoods = [GEVLikelihood(values, np.zeros(60, int)) for values in samples]
    assert (
        np.mean(
            [low_peak_threshold(likelihood, likelihood.fit()) is None for likelihood in likelihoods]
        )
        >= 0.9
    )


def test_common_levels_follow_the_record_and_are_never_negative():
    table, fit = peaks(), tt.analyse(peaks())
    low = table["A"].quantile(0.2)
    assert fit.probability({"A": low}).probability == pytest.approx(0.8, abs=0.06)
    assert fit.simulate(2000, rng=0)["A"].min() >= table["A"].min()


@pytest.mark.parametrize("options", [{}, {"trend": "time"}, {"shape": "pooled"}, {"tail": "lower"}])
def test_censored_low_peaks_work_with_the_options_and_from_a_file(options, tmp_path):
    sign = -1 if "tail" in options else 1
    fit = tt.analyse(sign * peaks(), **options)
    assert "trend" in options or "low-peaks" in set(fit.findings["kind"])
    fit.save(tmp_path / "fit.json")
    loaded = tt.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.return_levels(100), fit.return_levels(100))
    for analysis in (loaded, loaded.predictive()):
        assert (sign * analysis.return_levels(100)["level"] / ARID.ppf(0.99)).between(0.4, 3).all()


def test_a_shape_stuck_at_two_is_called_heavy_and_not_bounded():
    warned = " ".join(tt.analyse(peaks(stats.genextreme(-3, 10, 3))).warnings)
    assert "heavier than the fit allows" in warned
    assert "bounded tail" not in warned


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_the_plots_mark_just_the_censored_peaks():
    table = pd.DataFrame(np.random.default_rng(0).gamma(0.5, size=(60, 2)), columns=["a", "b"])
    data, (fit,) = run_analyses(table, Preparation(per_year=1), [Options()], Resampling())
    threshold, tables = fit.margins["censored_below"].iloc[0], LazyTables(data, fit)
    curves = tables["return_curves"].query("station == 'a' and kind == 'observed'")
    quantiles = tables["qq"].query("station == 'a'")
    for peaks, marks in (curves[["level", "censored"]].T.values, quantiles.iloc[:, -2:].T.values):
        assert marks.any() and list(marks) == list(peaks < threshold)


@pytest.mark.slow
def test_a_true_heavy_tail_is_seldom_censored():
    """With 2.5% of the stations, 5% of the records with two would have the finding."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(1000):
        maxima = stats.genextreme.rvs(-0.35, 100, 30, size=50, random_state=rng)
        likelihood = GEVLikelihood(maxima, np.zeros(50, int))
        count += low_peak_threshold(likelihood, likelihood.fit()) is not None
    assert count <= 30

import numpy as np
import pandas as pd
import pytest
from scipy import special

import tailtree as tt
from tailtree.margins.shrinkage import _posterior

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

YEARS = pd.Index(range(1981, 2021), name="year")
DAYS = pd.date_range("2001", "2020-12-31")


def stations(index, gamma, spread, seed):
    """Twelve, and the level that each is expected to pass once in the record."""
    law = tt.TreeModel({(j, (j - 1) // 2): tt.families.HuslerReiss(gamma) for j in range(1, 12)})
    shapes = 0.1 + spread * np.linspace(-1, 1, 12)
    x, top = (
        np.log(law.sample(len(index), rng=seed).to_numpy()),
        -np.log(-np.log1p(-1 / len(index))),
    )
    return pd.DataFrame(x * special.exprel(shapes * x), index), top * special.exprel(shapes * top)


def test_errors_that_the_stations_share_are_not_averaged_away():
    variance, d = 1e-2, 400
    for correlation in (0.0, 0.5):
        covariance = variance * np.where(np.eye(d), 1, correlation)
        shapes, variances, *_ = _posterior(np.full(d, 0.2), covariance)
        assert shapes == pytest.approx(0.2)
        assert variances == pytest.approx(
            variance * (correlation + (1 - correlation) / d), abs=5e-5
        )


@pytest.mark.parametrize("index", [YEARS, DAYS], ids=["maxima", "days"])
def test_alike_stations_get_close_shapes_and_narrower_limits(index, tmp_path):
    widths = []
    for gamma in (50, 0.2):
        data, _ = stations(index, gamma, 0, 0)
        tt.analyse(data, shape="pooled").save(tmp_path / "fit.json")
        unpooled, pooled = tt.analyse(data), tt.load(tmp_path / "fit.json")
        assert pooled.margins["shape"].std() < 0.7 * unpooled.margins["shape"].std()
        spans = (
            np.ptp(f.return_levels(100)[["lower", "upper"]], axis=1) for f in (pooled, unpooled)
        )
        widths.append(np.median(np.divide(*spans)))
    assert widths[0] < min(0.8, widths[1])  # close stations have little to lend


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "most"), [(0, 0.8), (0.3, 1.1)])
def test_pooling_gains_where_shapes_are_alike_and_loses_little_where_not(spread, most):
    errors, covered = {"own": [], "pooled": []}, []
    for seed in range(30):
        data, truth = stations(DAYS, 2, spread, seed)
        for shape, shape_errors in errors.items():
            levels = tt.analyse(data, shape=shape).return_levels(20)
            shape_errors += list(levels["level"] / truth - 1)
        covered += list((levels["lower"] < truth) & (truth < levels["upper"]))
    assert np.linalg.norm(errors["pooled"]) < most * np.linalg.norm(errors["own"])
    assert np.mean(covered) > 0.88


@pytest.mark.slow
@pytest.mark.parametrize("index", [YEARS, pd.RangeIndex(1000)], ids=["maxima", "rows"])
def test_one_heavy_station_among_nine_light_ones_is_covered(index):
    shapes, covered = np.r_[0.4, np.zeros(9)], []
    top = -np.log(-np.log1p(-1 / (2 * len(index))))
    options = {} if index is YEARS else {"per_year": 25}
    for seed in range(60):
        x = np.random.default_rng(seed).gumbel(size=(len(index), 10))
        fit = tt.analyse(
            pd.DataFrame(x * special.exprel(shapes * x), index), shape="pooled", **options
        )
        row = fit.return_levels(80).iloc[0]
        covered.append(row["lower"] < top * special.exprel(0.4 * top) < row["upper"])
    assert np.mean(covered) >= 0.85  # without the guard it is about 0.55

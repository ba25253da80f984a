"""A change point test and a trend test on a station's high values.

Each year counts as one observation, so that neither seasons nor long floods can mislead the tests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from tailtree._common import Array
from tailtree.margins.station_tests.overdispersion import LEAST_YEARS, whole_years

_TOP = 0.05  # this top share of a year's rows are its high values
# Each side of a step needs at least so many years, and at least this share of the record.
_SHORTEST_SIDE, _LEAST_SHARE = 3, 0.1
# A year needs this share of the greatest number of stations, because a mean of fewer varies more.
_LEAST_STATIONS = 0.5
_MOST_TESTS = 20  # a cap on Bonferroni's factor, since tests for steps in nearby years are alike
# A step must beat a line and a parabola by these deviances, about what choosing its year gains.
_STEP_LEAD, _CURVE_LEAD = 6.0, 3.0


@dataclass(frozen=True)
class Change:
    """The trend or step that best describes a station's high values, significant or not."""

    kind: Literal["trend", "step"]
    size: float  # the change in the high values, over the whole record or at the step
    year: int  # the first year after a step, or the first year of a trend
    pvalue: float  # the p-value against a change of either kind
    trend_size: float  # the size that a trend would have
    scores: pd.Series  # the mean normal score of each year's high values


def find_change(values: Array, years: Array) -> Change | None:
    """Test a series for a step or a trend in its high values, by t tests on yearly normal scores.

    `years` holds the ascending year of each value. A year's score is the mean normal score of its
    top 5%. The scores give a Bonferroni-corrected p-value, and a regression in the data's units
    decides between a step and a trend. Return None if there are too few complete years.
    """
    whole = whole_years(years)
    if whole is None:
        return None
    ordered = np.sort(values)
    starts, stops = (np.searchsorted(years, whole, side) for side in ("left", "right"))
    tops = [
        np.sort(values[a:b])[-math.ceil(_TOP * (b - a)) :]
        for a, b in zip(starts.tolist(), stops.tolist(), strict=True)
    ]
    year = np.repeat(np.arange(len(tops)), list(map(len, tops)))
    scores = np.bincount(year, _normal_scores(np.concatenate(tops), ordered)) / np.bincount(year)
    side = max(_SHORTEST_SIDE, int(_LEAST_SHARE * len(whole)))
    step_years = whole[side : len(whole) - side + 1]
    regressors = np.vstack([(whole - whole[0]) / np.ptp(whole), whole >= step_years[:, None]])
    pvalues = _t_test_pvalues(scores, regressors)
    pvalue = 2 * min(pvalues[0], pvalues[1:].min() * min(len(step_years), _MOST_TESTS))

    levels = np.interp(special.ndtr(scores) * len(values) - 0.5, np.arange(len(values)), ordered)
    sizes, residuals = _regress(levels, regressors)
    deviances = len(whole) * np.log((residuals**2).sum(axis=1) + 1e-300)
    step = int(deviances[1:].argmin())
    curved = levels - np.polyval(np.polyfit(regressors[0], levels, 2), regressors[0])
    deviance_to_beat = min(
        deviances[0] - _STEP_LEAD, len(whole) * np.log(curved @ curved + 1e-300) - _CURVE_LEAD
    )
    common_fields = (float(pvalue), float(sizes[0]), pd.Series(scores, whole))
    if deviances[1 + step] < deviance_to_beat:
        return Change("step", float(sizes[1 + step]), int(step_years[step]), *common_fields)
    return Change("trend", float(sizes[0]), int(whole[0]), *common_fields)


def shared_trend(changes: Sequence[Change]) -> tuple[int, float]:
    """Test several stations together for a trend, and return its sign and its p-value.

    This is O'Brien's test: a t test on the mean of the stations' standardised yearly scores, with
    the weights R⁻¹1 for their correlation matrix R. So a cluster of close neighbours counts little
    more than one station. Weights from the total correlation keep the test's level (Läuter). With
    too few years, the result is (0, 1.0).
    """
    scores = pd.concat([change.scores for change in changes], axis=1).sort_index()
    counts = scores.count(axis=1)
    scores = scores[counts >= _LEAST_STATIONS * counts.max()]
    if len(scores) < LEAST_YEARS:
        return 0, 1.0
    standard = ((scores - scores.mean()) / scores.std()).fillna(0).to_numpy()
    years, stations = standard.shape
    ridge = stations / years  # about the noise in the eigenvalues of R
    shrunk = standard.T @ standard / (years - 1) + ridge * np.eye(stations)
    mean = standard @ np.linalg.solve(shrunk, np.ones(stations)).clip(0)
    time = scores.index.to_numpy(float)[None]
    return int(np.sign(_regress(mean, time)[0][0])), float(_t_test_pvalues(mean, time)[0])


def _normal_scores(values: Array, ordered: Array) -> Array:
    """Return the normal scores Φ⁻¹((midrank − ½) / n) of values in a sorted sample of n."""
    doubled_ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    return special.ndtri(doubled_ranks / (2 * len(ordered)))


def _regress(y: Array, regressors: Array) -> tuple[Array, Array]:
    """Regress y on each row of `regressors` separately, by least squares with an intercept.

    Return the slopes, and the residuals with one row for each regression.
    """
    x, y = regressors - regressors.mean(axis=1, keepdims=True), y - y.mean()
    slopes = x @ y / (x**2).sum(axis=1)
    return slopes, y - slopes[:, None] * x


def _t_test_pvalues(y: Array, regressors: Array) -> Array:
    """Return the two-sided t test p-value of the slope of y on each row of `regressors`.

    The variance is multiplied by (1 + ρ) / (1 − ρ), where ρ is the residuals' lag-one
    autocorrelation, clipped to [0, 0.9].
    """
    slopes, residuals = _regress(y, regressors)
    squares = (residuals**2).sum(axis=1) + 1e-300
    degrees = len(y) - 2
    rho = ((residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares).clip(0, 0.9)
    variances = squares / degrees / (len(y) * regressors.var(axis=1)) * (1 + rho) / (1 - rho)
    return 2 * special.stdtr(degrees, -np.abs(slopes) / np.sqrt(variances))

"""Censoring the low peaks of a record that no GEV describes as a whole.

In dry regions the small floods have other causes than the large ones. They crowd together near 0,
and a GEV can follow that only with a shape that sends its rare levels far too high. The low peaks
are then left-censored at a threshold. Bulletin 17C also censors low outliers (England et al. 2019),
but only those that its test flags, while we censor a fixed share.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.data.censoring import EXACT, LEFT_CENSORED, RIGHT_CENSORED
from tailtree.margins.gev.likelihood import (
    SHAPE,
    GEVLikelihood,
    gev_flag,
    gev_quantile,
    gev_survival,
)

LEAST_MAXIMA = 10  # the number of exact maxima that a fit of three parameters needs
_SHARES = (1 / 2, 1 / 4)  # the share to censor; the second is used if the first has no regular fit
_MISFIT = 0.85  # under 1% of GEV samples have an Anderson–Darling statistic above this
# A fit can look right and still be distorted by its low peaks. That is so if they lift the 100-year
# level by the factor `_LIFT`, and either the high peaks reject the fit or its shape is above
# `_HEAVIEST`, which is beyond any river's.
_LIFT, _HEAVIEST = 1.75, 0.8
# The deviance at which high peaks reject a fit. A true heavy tail often reaches the smaller
# value by chance, so that suffices only if the low peaks do crowd near 0.
_DEVIANCE, _DEVIANCE_NEAR_ZERO = 5, 2.5
_NEAR_ZERO = 0.2  # the least peak over the median; a river with a GEV law has about a half
_RARE = 1 / 100


def low_peak_threshold(likelihood: GEVLikelihood, point: Array) -> float | None:
    """Return the level below which peaks should be left-censored, or None to censor nothing.

    `point` holds the fitted GEV parameters. Censoring is needed if that fit fails the
    Anderson–Darling test, or if the low peaks inflate its 100-year level. The lower half is
    censored. If the shape then falls below −½ or reaches its upper limit, only the lowest quarter
    is.
    """
    misfit = anderson_darling(likelihood, point) > _MISFIT
    if not misfit and point[SHAPE] <= 0:  # low peaks can only make the fitted tail too heavy
        return None
    exact = np.sort(likelihood.values[likelihood.censoring == EXACT])
    for share in _SHARES:
        threshold = float(exact[min(int(share * len(exact)), len(exact) - LEAST_MAXIMA)])
        _, counts = np.unique(exact[exact >= threshold], return_counts=True)
        censors_nothing = threshold == exact[0]
        leaves_few_values = len(counts) < LEAST_MAXIMA / 2
        leaves_mostly_ties = counts[0] > counts.sum() / 2  # the fit would collapse onto them
        if censors_nothing or leaves_few_values or leaves_mostly_ties:
            continue
        censored = likelihood.censored_below(threshold)
        censored_point = censored.fit()
        if not gev_flag(censored_point[SHAPE]):
            inflated = _low_peaks_inflate_the_level(likelihood, point, censored, censored_point)
            return threshold if misfit or inflated else None
    return None


def _low_peaks_inflate_the_level(
    whole: GEVLikelihood, point: Array, censored: GEVLikelihood, censored_point: Array
) -> bool:
    """Return whether the low peaks inflate the 100-year level, against the high peaks' evidence.

    `point` maximises the likelihood `whole` of all peaks, and `censored_point` maximises the
    likelihood with low peaks censored. The first fit must put the level far higher above the
    censoring threshold. It must also have a large censored deviance or an implausible shape.
    """
    law = whole.law(point)
    threshold = censored.values[censored.censoring == EXACT].min()
    with_low = gev_quantile(_RARE, *law) - threshold
    without_low = gev_quantile(_RARE, *censored.law(censored_point)) - threshold
    deviance = 2 * (censored.loglik(censored_point) - censored.loglik(censored.point(*law)))
    is_near_zero = 0 <= whole.values.min() < _NEAR_ZERO * np.median(whole.values)
    is_rejected = deviance > (_DEVIANCE_NEAR_ZERO if is_near_zero else _DEVIANCE)
    return with_low > _LIFT * without_low and (is_rejected or law[2] > _HEAVIEST)


def anderson_darling(likelihood: GEVLikelihood, point: Array) -> float:
    """Return the Anderson–Darling statistic A² of the GEV with the parameters `point`.

    Tied and censored values are spread evenly over the range of probabilities that they stand for.
    """
    law = likelihood.law(point)
    n = len(likelihood.values)
    (values, censoring), counts = np.unique(
        [likelihood.values, likelihood.censoring], axis=1, return_counts=True
    )
    half_cell = np.diff(np.unique(values)).min() / 2
    least = np.where(censoring == LEFT_CENSORED, 0, 1 - gev_survival(values - half_cell, *law))
    most = np.where(censoring == RIGHT_CENSORED, 1, 1 - gev_survival(values + half_cell, *law))
    places = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    u = np.sort(least.repeat(counts) + (most - least).repeat(counts) * places).clip(
        1e-12, 1 - 1e-12
    )
    return float(-n - (2 * np.arange(n) + 1) @ (np.log(u) + np.log1p(-u[::-1])) / n)


@dataclass(frozen=True)
class LowPeaks:
    """A GEV whose probability below a threshold is shared equally among the observed low peaks."""

    threshold: float
    values: Array  # ascending

    def survival(self, level: float, *law: Any) -> Any:
        """Return P(X > level) for the GEV parameters `law` = (location, scale, shape).

        Below the threshold, the observed low peaks share the GEV's probability equally.
        """
        if level >= self.threshold:
            return gev_survival(level, *law)
        share = np.searchsorted(self.values, level, "right") / len(self.values)
        return 1 - share * (1 - gev_survival(self.threshold, *law))

    def quantile(self, probability: ArrayLike, *law: Any) -> Any:
        """Return the level with this exceedance probability, for `law` = (location, scale, shape).

        It is the GEV's quantile above the threshold, and an observed low peak below it.
        """
        below = np.maximum(1 - gev_survival(self.threshold, *law), 1e-12)
        share = (1 - np.asarray(probability)) / below
        count = np.ceil(share.clip(0, 1) * len(self.values) - 1e-9).astype(int)
        low = self.values[np.maximum(count - 1, 0)]
        return np.where(share > 1 + 1e-9, gev_quantile(probability, *law), low)

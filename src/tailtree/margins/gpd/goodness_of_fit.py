"""An outlier test and a goodness-of-fit test for a generalized Pareto tail.

With θ = shape/scale, log(1 + θx)/θ of the excesses is exponential. So for each θ on a grid both
tests are closed forms in the sums of those, and cost less than one fit.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gpd.likelihood import cumulative_hazard, profile_cost
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.margin_fit import SIGNIFICANCE_TO_ACT, Spikes, TailTests
from tailtree.margins.thresholds import between_ties

# θ times the largest excess. The grid stops short of an end point right at that excess.
_THETAS = np.expm1(np.sinh(np.linspace(-2.05, 3.95, 61)))[:, None]
_EXPONENTIAL = np.zeros((1, 1))
_FEWEST_EXCESSES = 50  # above a raised threshold, or half of those above the first
_TO_RESAMPLE = 2 * LEAST_EXCESSES  # and no fewer, or the resamples of a bootstrap would fail
# More peaks than the tail has show more surely what its top should look like: so many times more,
# but no more than this share of the rows, beyond which common laws are not generalized Pareto.
_WIDER, _WIDEST = 4, 0.1
_WIDE_SHARE = 0.8  # of the false alarms, for that test: it looks for the fault that is unsafe
_MOST_SPIKES = 5
_APART = 3  # a spike is this many times as far over the threshold as the rest; a flood seldom is
_SHAPES = (0.1, 0.35)  # the mean and spread of a prior, wide enough for floods, rain and losses
_FEWEST_ON_TOP, _GROWTH = 2, 1.7  # of the places where the fit may break, counted from the top


def check_tail(
    peaks: Array,
    right_censored: Array,
    threshold: float,
    rows: Array,
    clustering: float = 1.0,
    years: Array | None = None,
) -> TailTests:
    """Test a GPD tail for outliers and for a jump in its hazard; propose a higher threshold.

    The peaks come from `rows`. `clustering` says how many of them are worth one independent peak,
    but the few on top count in full if they come from different `years`.

    A higher threshold would only give a spike more weight, so none is sought beside one.
    """
    count, candidates = (int(np.count_nonzero(peaks > x)) for x in (threshold, peaks.min()))
    wide = int(min(_WIDER * count, _WIDEST * len(rows), candidates / 2))
    level = min(threshold, between_ties(np.partition(peaks, -wide - 1)[-wide - 1], peaks))
    x, exact = peaks[peaks > level], ~right_censored[peaks > level]
    x[exact] = unrounded(x[exact], level)
    order = np.argsort(-x)
    x, exact = x[order], exact[order]

    def worth(top: int) -> float:
        if years is None:
            return clustering
        sizes = np.unique(years[peaks > level][order][:top], return_counts=True)[1]
        return min(clustering, float(sizes @ sizes / top))

    high = np.sort(rows[rows > threshold])[::-1] - threshold
    spikes = find_spikes(x[:count] - threshold, high) if exact[:count].all() else Spikes()
    any_break = _HazardJumpTests(x, exact, threshold, count // 2).pvalues(lambda _: clustering)
    if len(np.unique(high)) < len(high) / 2:  # uneven rounding would pass for a break
        any_break = dict.fromkeys(any_break, 1.0)
    on_top = _HazardJumpTests(x, exact, level, count // 10).pvalues(worth, only_heavier=True)
    pvalue, top = min(
        *((pvalue / (1 - _WIDE_SHARE), top) for top, pvalue in any_break.items()),
        *((pvalue / _WIDE_SHARE, top) for top, pvalue in on_top.items()),
    )
    left = max(top, min(_FEWEST_EXCESSES, exact[:count].sum() // 2))
    if pvalue >= SIGNIFICANCE_TO_ACT or spikes.pvalue < SIGNIFICANCE_TO_ACT or left < _TO_RESAMPLE:
        return TailTests(spikes, min(pvalue, 1), None)
    return TailTests(spikes, pvalue, float(np.sort(peaks[~right_censored])[-left - 1 :][:2].mean()))


def find_spikes(excesses: Array, row_excesses: Array) -> Spikes:
    """Test the largest excesses as outliers, by the posterior predictive law of their gap.

    `row_excesses` has those of all rows, descending. A peak that its own flanks come near is a
    flood, and no outlier.
    """
    x, found = np.sort(excesses)[::-1], Spikes()
    for count in range(1, min(_MOST_SPIKES, len(x) // 4) + 1):
        if x[count - 1] < _APART * max(x[count], row_excesses[count]):
            continue
        rest, thetas = len(x) - count, _THETAS[:, 0]
        hazards = cumulative_hazard(x[count:] / x[count], _THETAS)
        censored = count * hazards[:, 0]  # the spikes count as at least the next value
        total = hazards.sum(axis=1) + censored
        shapes = thetas * total / rest
        prior = -(((shapes - _SHAPES[0]) / _SHAPES[1]) ** 2) / 2 + np.log(np.gradient(shapes))
        weights = special.softmax(
            prior - rest * profile_cost(thetas, total / rest, censored / rest)
        )
        gap = count * cumulative_hazard(x[count - 1] / x[count], thetas) - censored
        pvalue = count**2 * float(weights @ (1 + gap / total) ** -rest)  # several are less usual
        found = min(found, Spikes(count, pvalue), key=lambda spikes: spikes.pvalue)
    return found


class _HazardJumpTests:
    """Likelihood ratio tests against a hazard that jumps, with so many exact values above it."""

    def __init__(self, descending: Array, exact: Array, threshold: float, most: int) -> None:
        high = descending > threshold
        self.x, self.exact = descending[high] - threshold, exact[high]
        tops = np.rint(_FEWEST_ON_TOP * _GROWTH ** np.arange(20)).astype(int)
        self.tops = tops[tops <= max(min(most, self.exact.sum() // 2), _FEWEST_ON_TOP)]

    def pvalues(
        self, clustering: Callable[[int], float], *, only_heavier: bool = False
    ) -> dict[int, float]:
        """Return a Bonferroni-corrected p-value for each count of values above the jump.

        A tail that only grows less short as the level rises, as the normal law's does, is not
        heavier. For that its top must also stand out if the tail is taken as exponential.
        """
        deviances = self._deviances(_THETAS, only_heavier)
        if only_heavier:
            deviances = np.minimum(deviances, self._deviances(_EXPONENTIAL, only_heavier))
        pvalues = special.chdtrc(1, deviances / list(map(clustering, self.tops))) * len(self.tops)
        return dict(zip(self.tops.tolist(), pvalues / (2 if only_heavier else 1), strict=True))

    def _deviances(self, thetas: Array, only_heavier: bool) -> Array:
        count, tops = self.exact.sum(), self.tops
        places = np.searchsorted(self.exact.cumsum(), tops + 1)
        hazards = cumulative_hazard(self.x / self.x[0], thetas)
        sums, censored = hazards.cumsum(axis=1), (hazards @ ~self.exact)[:, None]
        whole = sums[:, -1:]
        steady = -count * profile_cost(thetas, whole / count, censored / count)
        above = np.maximum(sums[:, places] - (places + 1) * hazards[:, places], 1e-9)
        high, low = tops / above, (count - tops) / np.maximum(whole - above, 1e-9)  # the two rates
        gain = tops * np.log(high) + (count - tops) * np.log(low) - count * np.log(count / whole)
        broken = np.where(high < low, steady + gain, -np.inf) if only_heavier else steady + gain
        return 2 * np.maximum(broken.max(axis=0) - steady.max(), 0)

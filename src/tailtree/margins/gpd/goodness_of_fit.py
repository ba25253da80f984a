"""An outlier test and a goodness-of-fit test for a generalized Pareto tail.

With θ = shape/scale, the transformed excesses log(1 + θx)/θ are exponential. So for each θ on a
grid, both tests are closed forms in sums of the transformed excesses, and cost less than one fit.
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
_FEWEST_EXCESSES = 50  # a raised threshold keeps so many excesses, or half of the original ones
_TO_RESAMPLE = 2 * LEAST_EXCESSES  # with fewer excesses, the resamples of a bootstrap would fail
# A wider sample of peaks shows more surely what the top of the tail should look like. It has
# `_WIDER` times the tail's peaks, but at most the share `_WIDEST` of the rows, beyond which common
# distributions are not generalized Pareto.
_WIDER, _WIDEST = 4, 0.1
# The test on the wider sample gets this share of the false alarms, because it looks for the unsafe
# fault: a top that is heavier than the fit.
_WIDE_SHARE = 0.8
_MOST_SPIKES = 5
_APART = 3  # a spike is this many times as far over the threshold as the rest; a flood seldom is
_SHAPES = (
    0.1,
    0.35,
)  # the mean and sd of the shape's prior, wide enough for floods, rain and losses
# The numbers of values above a candidate jump form a geometric sequence with this start and ratio.
_FEWEST_ON_TOP, _GROWTH = 2, 1.7


def check_tail(
    peaks: Array,
    right_censored: Array,
    threshold: float,
    rows: Array,
    clustering: float = 1.0,
    years: Array | None = None,
) -> TailTests:
    """Test a GPD tail for outliers and for a jump in its hazard, and propose a higher threshold.

    The peaks come from the series `rows`. `clustering` says how many peaks carry the information of
    one independent peak, but the top few count in full if their `years` differ.

    Two tests are joined by a weighted Bonferroni correction: for any jump above the threshold, and
    for a heavier top in a wider sample of peaks. No higher threshold is proposed if there are
    outliers (spikes), since it would only give them more weight.
    """
    count, candidates = (int(np.count_nonzero(peaks > x)) for x in (threshold, peaks.min()))
    wide = int(min(_WIDER * count, _WIDEST * len(rows), candidates / 2))
    level = min(threshold, between_ties(np.partition(peaks, -wide - 1)[-wide - 1], peaks))
    x = peaks[peaks > level]
    exact = ~right_censored[peaks > level]
    x[exact] = unrounded(x[exact], level)
    order = np.argsort(-x)
    x, exact = x[order], exact[order]

    def design_effect(top: int) -> float:
        """Return the design effect of the `top` largest peaks: the peaks per independent peak.

        It is Σ m² / Σ m, where m counts those peaks in each year, and at most `clustering`.
        """
        if years is None:
            return clustering
        sizes = np.unique(years[peaks > level][order][:top], return_counts=True)[1]
        return min(clustering, float(sizes @ sizes / top))

    high = np.sort(rows[rows > threshold])[::-1] - threshold
    spikes = find_spikes(x[:count] - threshold, high) if exact[:count].all() else Spikes()
    any_break = _HazardJumpTests(x, exact, threshold, count // 2).pvalues(lambda _: clustering)
    if len(np.unique(high)) < len(high) / 2:  # uneven rounding would look like a jump
        any_break = dict.fromkeys(any_break, 1.0)
    on_top = _HazardJumpTests(x, exact, level, count // 10).pvalues(
        design_effect, only_heavier=True
    )
    pvalue, top = min(
        *((pvalue / (1 - _WIDE_SHARE), top) for top, pvalue in any_break.items()),
        *((pvalue / _WIDE_SHARE, top) for top, pvalue in on_top.items()),
    )
    kept_excesses = max(top, min(_FEWEST_EXCESSES, exact[:count].sum() // 2))
    if (
        pvalue >= SIGNIFICANCE_TO_ACT
        or spikes.pvalue < SIGNIFICANCE_TO_ACT
        or kept_excesses < _TO_RESAMPLE
    ):
        return TailTests(spikes, min(pvalue, 1), None)
    return TailTests(
        spikes, pvalue, float(np.sort(peaks[~right_censored])[-kept_excesses - 1 :][:2].mean())
    )


def find_spikes(excesses: Array, row_excesses: Array) -> Spikes:
    """Test whether the few largest excesses are outliers, and return the most significant group.

    The p-value is the posterior predictive probability of so wide a gap below the group, under a
    GPD for the other excesses. `row_excesses` has the excesses of all rows, descending. A peak that
    other rows come near is a real flood, so it is not tested.
    """
    x = np.sort(excesses)[::-1]
    most_significant = Spikes()
    for count in range(1, min(_MOST_SPIKES, len(x) // 4) + 1):
        if x[count - 1] < _APART * max(x[count], row_excesses[count]):
            continue
        rest = len(x) - count
        thetas = _THETAS[:, 0]
        hazards = cumulative_hazard(x[count:] / x[count], _THETAS)
        censored = count * hazards[:, 0]  # the spikes are right-censored at the next value
        total = hazards.sum(axis=1) + censored
        shapes = thetas * total / rest
        prior = -(((shapes - _SHAPES[0]) / _SHAPES[1]) ** 2) / 2 + np.log(np.gradient(shapes))
        weights = special.softmax(
            prior - rest * profile_cost(thetas, total / rest, censored / rest)
        )
        gap = count * cumulative_hazard(x[count - 1] / x[count], thetas) - censored
        # The factor count² asks for more evidence of several spikes, which are less usual than one.
        pvalue = count**2 * float(weights @ (1 + gap / total) ** -rest)
        most_significant = min(
            most_significant, Spikes(count, pvalue), key=lambda spikes: spikes.pvalue
        )
    return most_significant


class _HazardJumpTests:
    """Likelihood ratio tests of a GPD against a tail whose hazard jumps at some level."""

    def __init__(self, descending: Array, exact: Array, threshold: float, most: int) -> None:
        """Keep the excesses of the `descending` peaks, and choose the candidate jumps.

        `exact` marks the uncensored peaks. Each of `tops` is a number of exact peaks above a
        candidate jump, up to `most`.
        """
        high = descending > threshold
        self.x = descending[high] - threshold
        self.exact = exact[high]
        tops = np.rint(_FEWEST_ON_TOP * _GROWTH ** np.arange(20)).astype(int)
        self.tops = tops[tops <= max(min(most, self.exact.sum() // 2), _FEWEST_ON_TOP)]

    def pvalues(
        self, clustering: Callable[[int], float], *, only_heavier: bool = False
    ) -> dict[int, float]:
        """Return a Bonferroni-corrected p-value for each number of values above the jump.

        Each deviance is divided by `clustering` of that number, to allow for dependent peaks. With
        `only_heavier`, the test is one-sided, and the top must also stand out against an
        exponential tail. So a tail that only grows less short, as the normal does, is not rejected.
        """
        deviances = self._deviances(_THETAS, only_heavier)
        if only_heavier:
            deviances = np.minimum(deviances, self._deviances(_EXPONENTIAL, only_heavier))
        pvalues = special.chdtrc(1, deviances / list(map(clustering, self.tops))) * len(self.tops)
        return dict(zip(self.tops.tolist(), pvalues / (2 if only_heavier else 1), strict=True))

    def _deviances(self, thetas: Array, only_heavier: bool) -> Array:
        """Return the likelihood ratio statistic of each candidate jump against a single GPD.

        Given θ = shape / scale, log(1 + θx) / θ is exponential, with one rate or with different
        rates below and above the jump. Both models are maximised over `thetas`. With
        `only_heavier`, the rate above the jump must be the lower.
        """
        count = self.exact.sum()
        tops = self.tops
        places = np.searchsorted(self.exact.cumsum(), tops + 1)
        hazards = cumulative_hazard(self.x / self.x[0], thetas)
        sums = hazards.cumsum(axis=1)
        censored = (hazards @ ~self.exact)[:, None]
        whole = sums[:, -1:]
        without_jump = -count * profile_cost(thetas, whole / count, censored / count)
        above = np.maximum(sums[:, places] - (places + 1) * hazards[:, places], 1e-9)
        rate_above = tops / above
        rate_below = (count - tops) / np.maximum(whole - above, 1e-9)
        gain = (
            tops * np.log(rate_above)
            + (count - tops) * np.log(rate_below)
            - count * np.log(count / whole)
        )
        with_jump = (
            np.where(rate_above < rate_below, without_jump + gain, -np.inf)
            if only_heavier
            else without_jump + gain
        )
        return 2 * np.maximum(with_jump.max(axis=0) - without_jump.max(), 0)

"""Checks of the fitted margins."""

import numpy as np

from tailtree._common import by_station, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.margins.gev.likelihood import SHAPES, TOO_HEAVY
from tailtree.margins.margin_fit import MarginFit

_LARGEST_SHARE = 1 / 3  # with more of the rows or events above it, a threshold lies in the body
_LEAST_VALUES = 8  # the distinct values needed above a threshold: four for each parameter


def low_thresholds(data: Prepared) -> Found:
    """Warn if the user's threshold leaves over a third of a station's rows or events above it.

    Return None if the threshold is the default.
    """
    how = data.how
    if how.threshold is None:
        return None
    shares = {name: fit.share_above for name, fit in data.margin_fits.items()}
    low = {name: share for name, share in shares.items() if share > _LARGEST_SHARE}
    if not low:
        return []
    kind = "values" if how.decluster is None else "events"
    return [
        Finding(
            kind="low-threshold",
            stations=tuple(low),
            size=max(low.values()),
            message=f"the threshold {how.threshold:g} leaves a large share of the {kind} above it "
            f"({by_station(low, '.0%')}), so the tail is fitted to the body and return periods can "
            "be several times too long",
            remedy="raise the threshold, or leave it to the default",
        )
    ]


def irregular_shapes(data: Prepared) -> Found:
    """Warn of margins whose shape is below −½, where standard errors fail, or at its upper limit.

    A short tail is only a minor note if every such shape could be above −½ by sampling error.
    """
    flags = {name: fit.flag for name, fit in data.margin_fits.items() if fit.flag}
    heavy = [name for name in flags if flags[name] == TOO_HEAVY]
    short = {name: flags[name] for name in flags if name not in heavy}
    findings = []
    if short:
        findings.append(
            Finding(
                kind="bounded-tail",
                stations=tuple(short),
                message="a margin has a short bounded tail, so its errors are unreliable "
                f"({by_station(short)})",
                remedy="unless the values end at a bound, such as the limit of a sensor, go by the "
                "predictive levels, which allow for longer tails",
                minor=all(_may_be_regular(data.margin_fits[name]) for name in short),
            )
        )
    if heavy:
        findings.append(
            Finding(
                kind="bounded-tail",
                stations=tuple(heavy),
                message=f"the tail of {listing(heavy)} is heavier than the fit allows (a shape of "
                f"{SHAPES[1]:g}), so its rare levels mean little",
                remedy="look for a change of units in the record, or fit the logarithms",
            )
        )
    return findings


def _may_be_regular(fit: MarginFit) -> bool:
    """Return whether the station's unpooled shape is less than two standard errors below −½.

    At the shape −½ the standard error is 1/(2√n). Return False for a kind of margin with no shape.
    """
    if "shape" in fit.refused_options:
        return False
    shape = fit.unpooled_shape()
    return bool(shape.estimate > -0.5 - 1 / np.sqrt(len(shape.dates)))


def low_peaks(data: Prepared) -> Found:
    """Report the stations whose low annual maxima were censored so that a GEV fits the rest.

    Return None unless the data are annual maxima.
    """
    if not data.record.annual:
        return None
    counts = {
        name: int((fit.values < fit.censored_below).sum())
        for name, fit in data.margin_fits.items()
        if fit.censored_below is not None
    }
    if not counts:
        return []
    named = {name: f"{n} of {len(data.margin_fits[name].values)}" for name, n in counts.items()}
    return [
        Finding(
            kind="low-peaks",
            stations=tuple(counts),
            size=max(counts.values()),
            message="no GEV law fits all the years, and the low peaks would steer the rare levels. "
            f"So they are censored, and count only as low ({by_station(named)})",
            remedy="see in the plot of return levels that the fit now follows the high peaks",
        )
    ]


def rounding(data: Prepared) -> Found:
    """Warn of stations so coarsely rounded that under 8 distinct values exceed the threshold."""
    counts = {
        name: fit.station.series[fit.station.series > fit.threshold].nunique()
        for name, fit in data.margin_fits.items()
    }
    coarse = {name: count for name, count in counts.items() if count < _LEAST_VALUES}
    if not coarse:
        return []
    return [
        Finding(
            kind="rounding",
            stations=tuple(coarse),
            size=min(coarse.values()),
            message=f"under {_LEAST_VALUES} different values lie above the threshold of "
            f"{listing(coarse)}, and a continuous tail fits such rounded data poorly",
            remedy="use finer data, or a lower threshold",
        )
    ]


MARGIN_CHECKS = {
    "low-threshold": low_thresholds,
    "low-peaks": low_peaks,
    "bounded-tail": irregular_shapes,
    "rounding": rounding,
}

"""A follow-up study's own parts: when does a tree beat the full Hüsler–Reiss model?"""

import numpy as np

import tailtree as tt


@tt.study.model
def line(d, exponent):
    """Stations on a line. With the exponent 1 this is a tree, and otherwise it is not."""
    places = np.arange(d) / 2
    return tt.HuslerReiss(np.abs(places[:, None] - places) ** exponent, nodes=range(1, d + 1))


@tt.study.estimator
def full(sample, k):
    """A γ for every pair, by the extremal variogram (Engelke and Volgushev 2022)."""
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))


@tt.study.measure
def worst(fitted, truth):
    """The largest error in λ."""
    return abs(fitted.tail_dependence() - truth.tail_dependence()).max(axis=None)

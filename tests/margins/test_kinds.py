"""What every kind of margin must do, and that the dependence sees what the margins standardise."""

import json

import numpy as np
import pytest

import tailtree as tt
from tailtree.analysis.prepare import prepare
from tailtree.analysis.record import Preparation
from tailtree.analysis.saved_format import plain
from tailtree.margins.kinds import FITS, SAVED
from tailtree.margins.peaks import PeaksFit
from tailtree.study.validation import records

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.fixture(scope="module")
def days():
    return records.daily(np.random.default_rng(0))


@pytest.mark.parametrize("kind", FITS)
def test_levels_probabilities_limits_and_saving_agree(days, kind):
    data = prepare(days, Preparation(decluster=9, margins=kind), "auto")
    fit, once = data.margin_fits["a"], np.ones(len(data.record.block_labels), int)
    margin = fit.margin(data.per_year, [fit.resample(once, data.per_year)] * 2)
    p = np.array([1e-2, 1e-4])
    assert list(map(margin.probability, margin.level(p))) == pytest.approx(p)
    assert margin.resampled[0].probability(float(margin.level(1e-4))) == pytest.approx(1e-4)
    for side, levels in zip((1, 0), margin.level_limits(p, 0.9), strict=True):
        assert [margin.probability_limits(x, 0.9)[1 - side] for x in levels] == pytest.approx(p)
    again = SAVED[margin.kind].from_saved(*json.loads(json.dumps(plain(margin.saved()))))
    assert plain(again.saved()) == plain(margin.saved())


def test_the_dependence_is_fitted_to_the_standardised_values(days, monkeypatch):
    drift = days["a"] * 0 + np.linspace(0, 20, len(days))

    class Detrended(PeaksFit):
        def standardise(self, values):
            return values - drift

    steady = tt.analyse(days, decluster=9)
    monkeypatch.setitem(FITS, "consistent", Detrended)
    drifting = tt.analyse(days.add(drift, axis=0), decluster=9)
    assert drifting.model.variogram == pytest.approx(steady.model.variogram)

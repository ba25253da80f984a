"""Floods that last longer than any declustering window that the record allows."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def test_a_bootstrap_does_not_silence_floods_that_outlast_the_window():
    days = pd.date_range("2000-01-01", "2011-12-31")
    shocks = np.random.default_rng(0).normal(size=(len(days), 2))
    groundwater = pd.DataFrame(lfilter([1], [1, -0.998], shocks, axis=0), days, ["A", "B"])

    def remedy(**options):
        findings = tt.analyse(groundwater, decluster=31, **options).findings
        return findings.set_index("kind").loc["clustering", "remedy"]

    assert "--bootstrap" in remedy()
    assert "--step year" in remedy(bootstrap=5)

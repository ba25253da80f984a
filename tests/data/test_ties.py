import numpy as np
import pandas as pd
import pytest

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

LAW = tt.TreeModel(
    {("a", "b"): tt.families.HuslerReiss(2.0), ("b", "c"): tt.families.HuslerReiss(0.5)}
)


@pytest.mark.parametrize("unit", [0.1, 0.5, 1])
def test_rounding_leaves_the_dependence_as_it_was(unit):
    exact = np.log(LAW.sample(20_000, rng=0))
    rounded = (exact / unit).round()
    first, second = tt.fit(exact), tt.fit(rounded)
    assert (first.ties, second.ties) == ("average", "spread")
    for column in ("model", "empirical"):
        assert list(second.tail_dependence()[column]) == pytest.approx(
            list(first.tail_dependence()[column]), abs=0.035
        )
    assert tt.empirical_tail_dependence(rounded).to_numpy() == pytest.approx(second.lambda_hat)
    if unit == 1:
        assert tt.empirical_tail_dependence(rounded, ties="average").loc["a", "b"] > 0.65


def test_the_order_of_rows_and_columns_does_not_matter():
    data = np.log(LAW.sample(2000, rng=0)).round()
    other = data.sample(frac=1, random_state=0).iloc[:, ::-1]
    pd.testing.assert_frame_equal(tt.fit(data).edges, tt.fit(other).edges)


def test_a_gauge_that_tops_out_is_still_refused():
    data = np.log(LAW.sample(2000, rng=0)).round(1).clip(upper=1.5)
    with pytest.raises(ValueError, match="are all equal"):
        tt.fit(data)

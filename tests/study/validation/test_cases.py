"""The cases of `snakemake validation`, with fewer replications and room for their noise."""

import numpy as np
import pandas as pd
import pytest

from tailtree.study.simulation.samples import stack
from tailtree.study.validation.cases import all_cases
from tailtree.study.validation.run import replicate, summarise_validation

SLOW = ("events_bootstrap", "rows_1000_bootstrap", "gaussian")


@pytest.mark.parametrize("name", [name for name in all_cases() if name not in SLOW])
def test_bias_and_coverage(name):
    count = 120 if name == "rows_250" else 20
    rows = stack(replicate(name, 0, number) for number in range(count))
    assert (rows["upper"] > rows["lower"]).all()
    for row in summarise_validation(rows).itertuples():
        assert row.coverage >= (0.88 if count > 100 else 0.8), row
        if pd.notna(row.bound):
            assert 1 / row.bound - 2 * row.factor_se < row.factor < row.bound + 2 * row.factor_se, (
                row
            )
        assert not row.warned < 0.9


def test_a_case_out_of_bounds_is_called_so():
    rows = stack(replicate("gaussian", 0, number) for number in range(8))
    assert summarise_validation(rows)["verdict"].iloc[1] == "out of bounds: bias, coverage"
    rows = pd.DataFrame(
        {"case": "rows_250", "question": "any, p = 0.02", "warned": np.nan}
        | {"estimate": [1.0], "lower": 1, "upper": 1}
    )
    assert summarise_validation(rows)["verdict"][0] == "out of bounds: zero width"

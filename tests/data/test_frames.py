from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import tailtree as tt

TABLE = tt.example_river()[-2000:].iloc[:, 1:4].copy()
TABLE.iloc[5, 0] = np.nan
FLAT = TABLE.reset_index()
FORMS = {
    "periods": TABLE.to_period("D"),
    "dates": TABLE.set_axis(TABLE.index.date),
    "text": TABLE.set_axis(TABLE.index.strftime("%Y-%m-%d")),
    "column": FLAT,
    "text column": FLAT.assign(date=FLAT["date"].dt.strftime("%Y-%m-%dT00:00:00+02:00")),
    "packed column": FLAT.assign(date=FLAT["date"].dt.strftime("%Y%m%d").astype(int)),
    "polars": pl.from_pandas(FLAT).with_columns(pl.col("date").dt.date()),
    "polars, zoned": pl.from_pandas(FLAT).with_columns(
        pl.col("date").dt.replace_time_zone("Asia/Tokyo")
    ),
    "arrow": pa.Table.from_pandas(FLAT),
    "arrow with the index": pa.Table.from_pandas(TABLE),
    "array": xr.DataArray(TABLE.T, dims=["station", "time"]),
    "dataset": TABLE.to_xarray(),
}
pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_result_of_a_dated_frame(data):
    actual, expected = (replace(tt.analyse(x, decluster=5), notes=()) for x in (data, TABLE))
    assert actual.to_json() == expected.to_json()
    assert tt.fit(data).to_json() == tt.fit(TABLE).to_json()
    assert np.array_equal(tt.decluster(data), tt.decluster(TABLE))


def test_a_wrong_date_is_named():
    dates = TABLE.index.strftime("%Y-%m-%d").to_list()
    dates[3] = "2015-13-01"
    with pytest.raises(ValueError, match="row 4: '2015-13-01' is not a date"):
        tt.analyse(TABLE.set_axis(dates))


def test_masks_count():
    values = np.random.default_rng(0).exponential(size=(500, 2))
    masked = np.ma.masked_equal(np.vstack([values, [[1e6, 1e6]] * 20]), 1e6)
    assert tt.fit_gpd(masked[:, 0]).shape == tt.fit_gpd(values[:, 0]).shape
    fit = tt.fit(masked)
    pd.testing.assert_frame_equal(fit.edges, tt.fit(values).edges)
    assert fit.findings.set_index("kind")["size"]["incomplete-rows"] == 20 / 520

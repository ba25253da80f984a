import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailtree as tt

DAYS = pd.date_range("2001", periods=6)
VALUES = np.arange(18.0).reshape(6, 3) ** 1.5


@pytest.mark.parametrize("ids", [[31, 7, 12], ["Elm", "Ash", "Oak"]])
def test_stations_are_joined_by_their_identifier(ids, tmp_path):
    for name, rows, order in (("a", slice(3), [0, 1, 2]), ("b", slice(3, 6), [2, 0, 1])):
        labels = ("station", np.array(ids)[order], {"cf_role": "timeseries_id"})
        flow = (("time", "station"), VALUES[rows][:, order])
        data = xr.Dataset({"q": flow, "id": labels}, {"time": DAYS[rows], "station": [0, 1, 2]})
        data.to_netcdf(tmp_path / f"{name}.nc")
        data.drop_vars("id").to_netcdf(tmp_path / f"{name}.bare")
    actual = tt.read_table(tmp_path / "*.nc")
    assert actual[list(map(str, ids))].to_numpy() == pytest.approx(VALUES)
    with pytest.warns(tt.DataWarning, match="joined by position"):
        tt.read_table(tmp_path / "*.bare")


@pytest.mark.parametrize(
    ("kind", "about"),
    [
        ("i2", {}),
        ("i4", {}),
        ("f4", {}),
        ("i2", {"scale_factor": 0.5, "add_offset": 10.0}),
        ("i2", {"scale_factor": 0.5, "valid_range": np.array([0, 500], "i2")}),
        ("f8", {"valid_min": 0.0, "valid_max": 500.0}),
    ],
)
def test_invalid_and_unwritten_values_are_missing_as_for_the_netcdf_library(kind, about, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 6)
        file.createDimension("site", 3)
        time = file.createVariable("time", "f8", "time")
        time.units, time[:] = "days since 2001-01-01", range(6)
        flow = file.createVariable("q", kind, ("time", "site"))
        flow.setncatts(about)
        flow[:5] = np.where(VALUES[:5] == 8, 900, VALUES[:5].round())
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        expected = file["q"][:].astype(float).filled(np.nan)
    actual = tt.read_table(tmp_path / "a.nc")
    assert actual.to_numpy() == pytest.approx(expected, nan_ok=True)
    assert f"{np.isnan(expected).sum()} values of q" in actual.attrs["notes"][0]


def test_time_bounds_date_a_value(tmp_path):
    starts = pd.date_range("2001", periods=7, freq="MS")
    bounds = (("time", "nv"), np.transpose([starts[:-1], starts[1:]]))
    data = xr.Dataset({"q": (("time", "site"), VALUES), "time_bnds": bounds}, {"time": starts[1:]})
    data["time"].attrs["bounds"], data["time"].encoding["units"] = (
        "time_bnds",
        "days since 2001-01-01",
    )
    data.to_netcdf(tmp_path / "a.nc")
    assert list(tt.read_table(tmp_path / "a.nc").index) == list(starts[:-1])


def test_a_grid_is_a_station_a_cell_and_stations_go_before_a_helper(tmp_path):
    grid = (("lon", "time", "lat"), np.arange(24.0).reshape(2, 6, 2) ** 1.5)
    data = xr.Dataset(
        {"rain": grid}, {"time": DAYS, "lat": np.float32([50.1, 51]), "lon": [7.0, 8.0]}
    )
    data.to_netcdf(tmp_path / "a.nc")
    actual = tt.read_table(tmp_path / "a.nc")
    assert list(actual["8.0 50.1"]) == list(data["rain"][1, :, 0])
    data.assign(q=(("time", "site"), VALUES)).to_netcdf(tmp_path / "b.nc")
    actual = tt.read_table(tmp_path / "b.nc")
    assert actual.to_numpy() == pytest.approx(VALUES) and "not rain" in actual.attrs["notes"][0]


def write_flows(path, kind, values, **about):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", 6)
        time = file.createVariable("time", "f8", "time")
        time.units, time[:] = "days since 2001-01-01", range(6)
        flow = file.createVariable("q", kind, "time")
        flow.set_auto_maskandscale(False)
        flow[:] = values
        flow.setncatts(about)


@pytest.mark.parametrize("kind", ["i1", "i2"])
@pytest.mark.parametrize("scale", [1, 0.5])
def test_the_valid_range_of_unsigned_values_is_unsigned(kind, scale, tmp_path):
    top = 2 ** (8 * np.dtype(kind).itemsize)
    about = {
        "_Unsigned": "true",
        "valid_range": np.array([0, -6], kind),
        "scale_factor": scale * 1.0,
    }
    write_flows(tmp_path / "a.nc", kind, [0, 3, 100, -56, -6, -5], **about)
    expected = scale * np.array([0, 3, 100, top - 56, top - 6, np.nan])
    assert list(tt.read_table(tmp_path / "a.nc").iloc[:, 0]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "about", [{"valid_min": "0"}, {"valid_min": "-.5"}, {"valid_range": "0, 99"}]
)
def test_a_valid_range_may_be_text(about, tmp_path):
    write_flows(tmp_path / "a.nc", "f4", [0, 3, -1, 7, 9, 5], **about)
    assert list(tt.read_table(tmp_path / "a.nc").iloc[:, 0].fillna(-9)) == [0, 3, -9, 7, 9, 5]
    write_flows(tmp_path / "a.nc", "f4", [0, 3, -1, 7, 9, 5], valid_min="none")
    with pytest.raises(ValueError, match="the valid_min of q is 'none', and must be a number"):
        tt.read_table(tmp_path / "a.nc")

import gzip
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import xlwt

import tailtree as tt
from tailtree.io import files

TABLE = pd.DataFrame(
    {"Mill": [1.25, np.nan, 1234.0, 4.5], "007": [0.5, 17.0, 3.125, 9.75]},
    pd.date_range("1960-01-02", periods=4, name="date"),
)


def assert_table(path, **options):
    actual = tt.read_table(path, **options)
    pd.testing.assert_frame_equal(actual, TABLE, check_index_type=False, check_freq=False)


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == member else content)


def test_a_folder_stands_for_its_tables_and_names_the_rest(tmp_path):
    (tmp_path / "README.txt").write_text("Flows in m3/s")
    (tmp_path / "old").mkdir()
    with pytest.raises(ValueError, match="holds no table"):
        tt.read_table(tmp_path)
    for name in TABLE:
        TABLE[name].rename("flow").to_csv(tmp_path / f"{name}.csv")
    assert_table(tmp_path, columns=list(TABLE))
    skipped = [note for note in tt.read_table(tmp_path).attrs["notes"] if "skipped" in note]
    assert [note.split()[0] for note in skipped] == [f"{tmp_path}/README.txt", f"{tmp_path}/old/"]


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.zip", "xlsx", "ods", "parquet"])
def test_what_pandas_writes(suffix, tmp_path):
    kind = {"xlsx": "excel", "ods": "excel"}.get(suffix, suffix.partition(".")[0])
    getattr(TABLE, f"to_{kind}")(tmp_path / f"a.{suffix}")
    assert_table(tmp_path / f"a.{suffix}")


def test_old_excel(tmp_path):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("flows")
    for j, (name, column) in enumerate(TABLE.reset_index().items()):
        sheet.write(0, j, name)
        for i, value in column.dropna().items():
            sheet.write(i + 1, j, value, *[style] * (j == 0))
    book.save(tmp_path / "a.xls")
    assert_table(tmp_path / "a.xls")


def test_odd_styles_and_formulas_without_a_value(tmp_path):
    path = tmp_path / "a.xlsx"
    TABLE.to_excel(path)
    book = openpyxl.load_workbook(path)
    rewritten(path, "xl/styles.xml", lambda xml: re.sub(rb"<fill>.*?</fill>", b"<fill/>", xml))
    assert_table(path)
    book.active["B3"] = "=B2*2"
    book.save(path)
    with pytest.raises(ValueError, match="formulas in B3 have no stored value"):
        tt.read_table(path)


def test_netcdf(tmp_path, monkeypatch):
    flow = (("station", "time"), TABLE.T)
    data = xr.Dataset({"flow": flow, "id": ("station", list(TABLE))}, {"time": TABLE.index.values})
    data.to_netcdf(tmp_path / "a.nc", encoding={"flow": {"_FillValue": -999.0}})
    assert_table(tmp_path / "a.nc")
    data.assign(stage=flow).to_netcdf(tmp_path / "b.nc", format="NETCDF3_CLASSIC")
    with pytest.raises(ValueError, match="--value flow"):
        tt.read_table(tmp_path / "b.nc")
    assert_table(tmp_path / "b.nc", value="flow")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(ValueError, match="extra 'netcdf'"):
        tt.read_table(tmp_path / "a.nc")


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_model_calendars(calendar, days, tmp_path):
    time = xr.date_range("1990-01-01", periods=10 * days, calendar=calendar, use_cftime=True)
    values = np.random.default_rng(0).gumbel(size=(len(time), 2))
    data = xr.DataArray(values, {"time": time, "station": ["a", "b"]}, name="rain")
    data.to_netcdf(tmp_path / "a.nc")
    with pytest.warns(tt.DataWarning, match="independent"):
        rates = [tt.analyse(table).per_year for table in (data, tt.read_table(tmp_path / "a.nc"))]
    assert rates == pytest.approx([days, days], abs=0.3)


def test_limits_hold_whatever_the_wrapping(tmp_path, monkeypatch):
    def refused(path, words):
        with pytest.raises(ValueError, match=words):
            tt.read_table(path)

    monkeypatch.setattr(files, "MOST_CELLS", 10_000)
    monkeypatch.setattr(files, "MOST_BYTES", 2**22)
    wide = pd.DataFrame(np.ones((300, 50))).add_prefix("s")
    (tmp_path / "a.csv").write_text("# a note\n" * 600 + wide.to_csv(index=False))
    refused(tmp_path / "a.csv", "cells, over the limit")
    for suffix in ("xlsx", "ods", "parquet"):
        (wide.to_parquet if suffix == "parquet" else wide.to_excel)(tmp_path / f"a.{suffix}")
        refused(tmp_path / f"a.{suffix}", "cells, over the limit")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(tmp_path / "b.xlsx")
    refused(tmp_path / "b.xlsx", "cells, over the limit")
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 2**21))
    refused(tmp_path / "a.gz", "unpacks to more")
    rows = "".join(f"2000-01-01,s{i},1\n" for i in range(2500))
    (tmp_path / "long.csv").write_text("date,station,q\n" + rows)
    refused(tmp_path / "long.csv", "columns, over the limit")

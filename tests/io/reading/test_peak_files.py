import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
import xlwt

import tailtree as tt

YEARS = range(1971, 2001)


@pytest.fixture
def read(tmp_path):
    def read(lines, name="peaks.csv", **options):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tt.read_table(tmp_path / name, **options)

    return read


def day(rng, year):
    return f"{year}-{rng.integers(3, 9):02}-{rng.integers(1, 29):02}"


def test_an_xls_that_holds_a_zip_is_read(tmp_path):
    book, saved, theme = xlwt.Workbook(), io.BytesIO(), io.BytesIO()
    sheet = book.add_sheet("peaks")
    for i, row in enumerate([("year", "A"), *((year, year % 7 + 0.5) for year in YEARS)]):
        sheet.write(i, 0, row[0])
        sheet.write(i, 1, row[1])
    book.save(saved)
    with zipfile.ZipFile(theme, "w") as archive:
        archive.writestr("theme/theme1.xml", "<theme/>")
    (tmp_path / "a.xls").write_bytes(saved.getvalue() + theme.getvalue().ljust(512, b"\0"))
    assert zipfile.is_zipfile(tmp_path / "a.xls")
    assert list(tt.read_table(tmp_path / "a.xls")["A"]) == [year % 7 + 0.5 for year in YEARS]


@pytest.mark.parametrize("key", ["DATA_TYPE", "what"])
@pytest.mark.parametrize("options", [{}, {"long": ("station", "peak")}])
def test_two_quantities_on_different_days_are_never_merged(read, key, options):
    rng = np.random.default_rng(0)
    rows = [
        f"{station},{kind},{day(rng, year)},{rng.choice(['A', 'E'])},{size + rng.random():.3f}"
        for station in ("Mill", "Lake")
        for kind, size in (("H", 2), ("Q", 500))
        for year in YEARS
    ]
    table = read([f"station,{key},date,symbol,peak", *rows], **options)
    assert dict(table.count()) == dict.fromkeys(["Lake H", "Lake Q", "Mill H", "Mill Q"], 30)
    assert list(table.index.year) == list(YEARS)
    assert list(table.max() // 1) == [2, 500, 2, 500]


def test_three_keys_give_a_series_each(read):
    rng = np.random.default_rng(0)
    rows = [
        f"{station},{kind},{end},{day(rng, year)},{rng.random():.3f}"
        for station in ("Mill", "Lake")
        for kind in "HQ"
        for end in "HL"
        for year in YEARS
    ]
    assert list(read(["station,DATA_TYPE,PEAK_CODE,date,peak", *rows]).count()) == [30] * 8


def test_a_label_of_events_splits_no_series(read):
    rng = np.random.default_rng(0)
    dates = pd.Timestamp("1990") + pd.to_timedelta(np.sort(rng.choice(9000, 150, False)), "D")
    rows = [f"{d:%Y-%m-%d},{rng.choice(['rain', 'snow'])},{rng.random():.3f}" for d in dates]
    with pytest.warns(tt.DataWarning, match="cause"):
        assert read(["date,cause,peak", *rows]).shape == (150, 1)


def test_an_nrfa_file_loses_the_years_that_it_rejects(read):
    head = "[STATION NUMBER]\n1\n[END]"
    details = "[AM Details]\nYear Type,Water Year,Oct\n[END]\n[AM Rejected]\n1974,1975\n[END]"
    rows = [f"11 Feb {year},  {year - 1900}.500,  1.{year % 9}" for year in YEARS]
    table = read([head, details, "[AM Values]", *rows, "[END]"], "1.AM")
    assert list(table) == ["flow", "stage"]
    assert set(YEARS) - set(table.index.year) == {1975, 1976}
    assert "1974, 1975" in " ".join(table.attrs["notes"])


def test_a_peak_with_an_unknown_day_keeps_its_year(read):
    table = read(["peak_dt,peak_va", "1904-00-00,900", "1913-03-00,800", "1950-04-21,300"])
    assert list(table.index.astype(str)) == ["1904-06-15", "1913-03-15", "1950-04-21"]


@pytest.mark.parametrize(
    "head", ["#RINVAL-777.0|*|RNR1|*|", "# missing values are indicated by -777\ndate flow"]
)
def test_a_code_that_the_file_declares_is_missing(read, head):
    rows = [f"200001{d:02}1200 {-777 if d == 2 else d / 4:.2f}" for d in range(1, 29)]
    table = read([head, *rows], "flow.dat")
    assert list(table) == ["flow"]
    assert (table["flow"].min(), table["flow"].count()) == (0.25, 27)


def test_a_count_of_missing_values_is_no_code(read):
    rows = [f"2000-01-{d:02},{d}.0" for d in range(1, 29)]
    assert (
        read(["# missing values: 12", "date,flow", *rows], columns=["flow"])["flow"].count() == 28
    )


@pytest.mark.parametrize("options", [{}, {"ignore": "M"}])
def test_billions_stay_above_millions(read, options):
    rows = [f"2020-01-{d:02},{'1.08B' if d == 9 else f'50{d % 7}.5M'}" for d in range(1, 29)]
    volume = read(["date,volume", *rows], **options)["volume"]
    assert (volume.min(), volume.max()) == pytest.approx((500.5e6, 1.08e9))


def test_card_images_are_refused_by_name(read):
    with pytest.raises(ValueError, match="WATSTORE"):
        read(["Z01000001        USGS", "301000001       19710415   28131"], "peaks.txt")


def test_a_row_of_units_is_kept(read):
    rows = [f"2000-01-{d:02},{d / 4},{d % 5}.5" for d in range(1, 29)]
    table = read(["date,flow,rain", "yyyy-mm-dd,[m3/s],mm", *rows])
    assert table.attrs["units"] == {"flow": "m3/s", "rain": "mm"}


def test_units_follow_their_series_through_long_form_joins_and_netcdf(read, tmp_path):
    rows = [f"2000-01-{d:02},{name},{d / 4},cfs" for d in range(1, 29) for name in ("Mill", "Lake")]
    long = read(["date,station,flow,unit", *rows])
    assert long.attrs["units"] == {"Lake": "cfs", "Mill": "cfs"}
    rows = [f"2000-01-{d:02},{d / 4}" for d in range(1, 29)]
    read(["date,rain", "yyyy-mm-dd,mm", *rows], "Top.csv")
    joined = tt.read_table([tmp_path / "peaks.csv", tmp_path / "Top.csv"])
    assert joined.attrs["units"] == {"Lake": "cfs", "Mill": "cfs", "Top": "mm"}
    grid = long.rename_axis(index="time", columns="station").stack().to_xarray()
    grid.assign_attrs(units="m3 s-1").to_dataset(name="flow").to_netcdf(tmp_path / "a.nc")
    assert tt.read_table(tmp_path / "a.nc").attrs["units"] == dict.fromkeys(long, "m3 s-1")


@pytest.mark.parametrize("header", ["year,8443970,01234500", "Jahr;Mill;12", "water year\t7\t8"])
def test_numbers_may_name_the_gauges_beside_a_year(tmp_path, header):
    mark = next(mark for mark in ",;\t" if mark in header)
    rows = [mark.join(map(str, (1980 + i, i % 7 + 0.5, i % 5 + 0.25))) for i in range(30)]
    (path := tmp_path / "peaks.csv").write_text("\n".join([header, *rows]))
    table = tt.read_table(path)
    assert list(table.columns) == header.split(mark)[1:] and len(table) == 30
    assert list(table.iloc[0]) == [0.5, 0.25]


@pytest.mark.parametrize("first", ["1869-07", "1869", "1869-07-03"])
@pytest.mark.parametrize("full", ["{}-09-22", "22.09.{}", "22 Sep {}"])
def test_partial_dates_among_full_ones_are_read_and_noted(tmp_path, first, full):
    dates = [first, full.format(1890), "1939", "1941-11", *map(full.format, range(1950, 1980))]
    rows = [f"{date},{i % 7 + 1},{i % 5 + 1}" for i, date in enumerate(dates)]
    (path := tmp_path / "peaks.csv").write_text("\n".join(["date,a,b", *rows]))
    table = tt.read_table(path)
    assert list(table.index[1:4].strftime("%F")) == ["1890-09-22", "1939-06-15", "1941-11-15"]
    assert table.index[0].year == 1869 and "unknown day" in " ".join(table.attrs["notes"])


@pytest.mark.parametrize("place", [0, 20])
def test_a_partial_date_in_a_series_is_the_one_that_is_named(tmp_path, place):
    dates = list(pd.date_range("2001-03-01", periods=40).strftime("%F"))
    dates[place] = "2001-03"
    rows = [f"{date},{i % 7}" for i, date in enumerate(dates)]
    (path := tmp_path / "days.csv").write_text("\n".join(["date,a", *rows]))
    with pytest.raises(ValueError, match=f"line {place + 2}: the date '2001-03' lacks its day"):
        tt.read_table(path)


@pytest.mark.parametrize("kind", ["rds", "parquet"])
def test_whole_numbers_such_as_20010131_are_dates_in_a_typed_file(tmp_path, kind):
    days = pd.date_range("2001-01-01", periods=400)
    frame = pd.DataFrame({"date": days.strftime("%Y%m%d").astype("int32"), "a": days.day + 0.5})
    path = tmp_path / f"days.{kind}"
    if kind == "rds":
        rdata.write_rds(path, frame)
    else:
        frame.to_parquet(path)
    table = tt.read_table(path)
    assert list(table.index) == list(days) and list(table.columns) == ["a"]

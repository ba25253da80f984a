"""Files that hide their time or their table, and the advice for those that stay in doubt."""

import bz2
import pickle
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli.parser import build_parser
from tailtree.io import files
from tailtree.io.table import read_checked

A, B = np.random.default_rng(0).gamma(4, 5, (2, 40)).round(2)
DAYS, HOURS, MONTHS = (pd.date_range("2011-03-01", periods=40, freq=f) for f in ("D", "6h", "MS"))
R = Path(__file__).parents[3] / "fixtures/r"


def lines(stamps, row="{t},{a},{b}", head="date,A,B"):
    body = (row.format(t=t, a=a, b=b) for t, a, b in zip(stamps, A, B, strict=False))
    return "\n".join([head, *body]).strip("\n") + "\n"


def spelled(pattern, dates=DAYS, **how):
    return lines(dates.strftime(pattern), **how), dates


PLAIN = spelled("%Y-%m-%d")[0]
BARE = {"row": "{t} {a} {b}", "head": ""}
READ = {
    **{
        p: spelled(p, HOURS)
        for p in (
            "%Y%m%d/%H%M",
            "%Y%m%d_%H",
            "%Y-%m-%dT%H",
            "%d%b%Y:%H:%M:%S",
            "%Y-%m-%d %H%M",
            "%Y%m%d.%H%M",
        )
    },
    **{p: spelled(p) for p in ("%Y:%m:%d", "%Y-%b-%d", "%d%b%Y", "%Y-%j", "%Y%j")},
    **{p: spelled(p, MONTHS, head=",A,B") for p in ("%Y%m", "%YM%m", "%b %Y", "%m/%Y", "%Y/%m")},
    **{p: spelled(p, **BARE) for p in ("%d %m %Y", "%m %d %Y", "%Y %j")},
    "hours": spelled("%Y %m %d %H.0000", HOURS, **BARE),
    "hours and minutes": spelled(
        "%d %m %Y %H %M", pd.date_range("2011-03-14", periods=40, freq="20min"), **BARE
    ),
    "months": spelled("%Y %m", MONTHS, **BARE),
    "decimal years": (lines((MONTHS.year + (MONTHS.month - 0.5) / 12).round(4), **BARE), MONTHS),
    "decimal days": (lines((2011 + (DAYS.day_of_year - 1) / 365).round(4), head="time,A,B"), DAYS),
    "date and time twice": spelled(
        "%Y-%m-%d %H:%M,%Y,%m,%H:%M", HOURS, head="Date/Time,Year,Month,Time,A,B"
    ),
    "years where they change": (
        lines(
            [f"{d.year if d.month == 1 or d == MONTHS[0] else ''},{d.month}" for d in MONTHS],
            head="year,month,A,B",
        ),
        MONTHS,
    ),
    "percent": spelled("%Y-%m-%d", row="{t},{a}%,{b} %"),
    "marks": spelled("%Y-%m-%d", row="{t},{a}*,{b}#"),
    "a state": spelled("%Y-%m-%d", row="{t},{a},{b},40", head="date,A,B,State of value"),
    "rules": spelled(
        "%Y%m%d%H%M",
        HOURS,
        row="{t} {a} {b}",
        head="#---- ---- ----\n# Place : pier\n#---- ---- ----",
    ),
    "dated preamble": spelled(
        "%d.%m.%Y %H:%M",
        HOURS,
        row="{t};{a};{b}",
        head="Datum:\n01.01.1970;411.2;0\nUnit:;m\nSeries:",
    ),
    "dated above the header": ("2020-05-01,3,created\n\n" + PLAIN, DAYS),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my data.csv"


@pytest.mark.parametrize("name", READ)
def test_read_without_advice(name, path):
    text, dates = READ[name]
    path.write_text(text)
    actual = tt.read_table(path, header=0 if text[0].isdigit() and "date" not in text else None)
    assert list(actual.index) == list(dates) and actual.to_numpy() == pytest.approx(np.c_[A, B])


def test_no_column_vanishes_without_a_word(path):
    flags = [f"{d:%Y%m%d},{d.year},{i % 2}" for i, d in enumerate(DAYS)]
    path.write_text(lines(flags, row="{t},{a},0.5", head="date,year,Y,A,lat"))
    actual = tt.read_table(path)
    assert list(actual) == ["Y", "A"] and re.search("'year'.*'lat'", str(actual.attrs["notes"]))


def test_cells_left_off_by_habit_are_blank_but_a_file_cut_short_is_not(path):
    rows = PLAIN.splitlines()
    path.write_text(
        "\n".join(r.rpartition(",")[0] if i % 3 == 1 else r for i, r in enumerate(rows))
    )
    assert tt.read_table(path)["B"].to_numpy() == pytest.approx(
        np.where(np.arange(40) % 3, B, np.nan), nan_ok=True
    )
    path.write_text(PLAIN[: PLAIN.rindex(",")])
    with pytest.raises(ValueError, match="line 41 has 2 cells"):
        tt.read_table(path)


def test_a_code_spares_the_true_values_that_equal_it(path):
    directions, waves = np.arange(40) * 9, np.where(np.arange(40) % 3, A / 10, 99)
    path.write_text(
        "date,DIR,WAVE\n"
        + "".join(f"{d:%F},{x},{y:.2f}\n" for d, x, y in zip(DAYS, directions, waves, strict=True))
    )
    assert tt.read_table(path, missing="99.00").isna().sum().tolist() == [0, 14]
    with pytest.warns(tt.DataWarning, match="ordinary values .DIR: 1.*--missing WAVE=99"):
        tt.read_table(path, missing=99)
    path.write_text(
        "date,T\n" + "".join(f"{d:%F},{111 if d.day < 3 else 95 + d.day % 10}\n" for d in DAYS)
    )
    assert tt.read_table(path)["T"].max() == 111


def with_cell(cell):
    return PLAIN.replace(f",{A[5]},", f",{cell},")


GAP = np.c_[np.where(np.arange(40) == 5, np.nan, A), B]
LONG = [
    f"{d:%F},{s},{x},{2 * x}"
    for d, *both in zip(DAYS, A, B, strict=True)
    for s, x in zip("AB", both, strict=True)
]
STARTS = pd.date_range("2001", periods=40, freq="MS")
ADVISED = {  # the file, and the values that following the first advice must give
    "value": ("\n".join(["Date,Site,Mean Dust (it's),Index", *LONG]), None),
    "date column": (
        lines(
            [f"{d:%F},{d + pd.Timedelta(days=9):%F}" for d in DAYS], head="valid from,valid to,A,B"
        ),
        None,
    ),
    "day or month": (lines(STARTS.strftime("%d/%m/%Y")), None),
    "century": (lines(DAYS.strftime("%y,%m,%d"), head="year,month,day,A,B"), None),
    "no header": (lines(range(40), row="{a},{b}", head=""), None),
    "two headers": ("x,north,south\n" + lines(DAYS.strftime("%F"), head="y,A,B"), None),
    "thousands": ("date;A\n2011-03-01;1,234\n2011-03-02;2,345\n", [[1.234], [2.345]]),
    "word for none": (with_cell("no data!"), GAP),
    "error cell": (with_cell("#DIV/0!"), GAP),
    "infinity": (with_cell("-inf"), GAP),
    "code": (with_cell(-999), GAP),
    "letter": (with_cell(f"{A[5]} E"), None),
    "unit": (spelled("%F", row="{t},${a},{b}")[0], None),
    "day numbers": (lines(range(40603, 40643), head="time,A,B"), None),
    "seconds": (lines(range(1298937600, 1398937600, 86400), head="epoch,A,B"), None),
    "text in the table": (PLAIN + "checked by the office\n" + "2011-05-01,1,2\n", None),
    "second table": (
        lines(MONTHS.strftime("%Y%m"), head=",A,B")
        + "\n Yearly\n,A,B\n"
        + "".join(f"{y},1.5,{y % 7}\n" for y in range(2001, 2013)),
        [[1.5, y % 7] for y in range(2001, 2013)],
    ),
    "same table again": (
        PLAIN + "\nWeighted\n" + lines(DAYS.strftime("%F"), row="{t},{b},{a}"),
        np.c_[B, A],
    ),
    "members": (
        lines([f"{DAYS[i % 20]:%F},{i // 20}" for i in range(40)], head="date,member,A,B"),
        None,
    ),
    "repeats": (lines([*DAYS[:20].strftime("%F")] * 2), None),
}


def run(path, words):
    arguments = build_parser().parse_args(["inspect", str(path), *words])
    try:
        table, checks = read_checked(arguments.file, vars(arguments))
    except ValueError as error:
        return None, str(error)
    return table, " ".join(map(str, checks.findings))


@pytest.mark.parametrize("name", ADVISED)
def test_advice_works_as_printed_and_keeps_the_true_values(name, path):
    text, expected = ADVISED[name]
    path.write_text(text)
    _, message = run(path, [])
    word = r"""(?:'[^']*'|"[^"]*"|[^\s;'"])+"""
    advice = re.search(rf"(?:pass|as in) ((?:--[a-z-]+[ =]{word} ?)+)", message)[1]
    table, message = run(path, shlex.split(advice))
    assert table is not None, message
    assert table.to_numpy() == pytest.approx(
        np.array(np.c_[A, B] if expected is None else expected), nan_ok=True
    )
    assert name == "no header" or isinstance(table.index, pd.DatetimeIndex)


def test_a_time_that_was_not_understood_is_said_to_be(path):
    path.write_text(lines(DAYS.strftime("day %j of %y"), head="when,A,B"))
    with pytest.warns(tt.DataWarning, match="'when' seems to hold the time"):
        tt.read_table(path)
    assert tt.read_table(path, date_column="when", date_format="day %j of %y").index[0] == DAYS[0]
    with pytest.raises(ValueError, match="has a code twice"):
        tt.read_table(path, date_column="when", date_format="%Y %H %H")


def test_workbooks_with_merged_cells_and_the_dates_of_1904(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["station", "date", "flow"])
    for name, values in (("A", A), ("B", B)):
        for i, x in enumerate(values):
            book.active.append([name, (DAYS[i] - pd.Timestamp("1904")).days, x])
    book.active.merge_cells("A2:A41")
    book.active.merge_cells("A42:A81")
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.save(tmp_path / "a.xlsx")
    actual = tt.read_table(tmp_path / "a.xlsx", date_format="excel")
    assert list(actual.index) == list(DAYS) and actual.to_numpy() == pytest.approx(np.c_[A, B])


@pytest.mark.parametrize(
    ("file", "sheet"),
    [
        ("frame.rds", None),
        ("matrix.rds", None),
        ("several.RData", "river$long"),
        ("several.RData", "series"),
    ],
)
def test_r_files(file, sheet):
    actual = tt.read_table(R / file, sheet=sheet)
    assert list(actual.index) == list(pd.date_range("1960-01-02", periods=4))
    assert actual.fillna(0).to_dict("list") == {
        "Mill": [1.25, 0, 1234, 4.5],
        "Weir": [0.5, 17, 3.125, 9.75],
    }


def test_r_files_with_several_tables():
    with pytest.raises(
        ValueError, match=r"river\$long, river\$counts, monthly, series; .*--sheet monthly"
    ):
        tt.read_table(R / "several.RData")
    assert tt.read_table(R / "several.RData", sheet="monthly").index[-1] == pd.Timestamp("2003-02")
    assert tt.read_table(R / "several.RData", sheet="river$counts").sum().tolist() == [21, 45]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n\xe2\xe3", "a PDF document"),
        (b"MATLAB 5.0 MAT-file", "a MATLAB file"),
        (bz2.compress(pickle.dumps([1.5])), "a Python pickle"),
        (bytes(range(1, 256)) * 4, "binary kind"),
    ],
    ids=["pdf", "matlab", "pickle", "unknown"],
)
def test_other_binary_formats_are_named(content, words, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=words):
        tt.read_table(path)


def test_too_many_files_are_refused_after_the_first_few(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_COLUMNS", 30)
    for i in range(31):
        (tmp_path / f"s{i:02}.csv").write_text("date,q\n2001-01-01,1\n" if i < 25 else "")
    with pytest.raises(ValueError, match="31 columns, over the limit"):
        tt.read_table(tmp_path / "*.csv")


def test_one_damaged_month_does_not_cost_the_dates(path):
    path.write_text(lines(MONTHS.strftime("%Y%m"), head=",A,B").replace("201105", ""))
    with pytest.raises(ValueError, match="line 4: the first cell is no date"):
        tt.read_table(path)


@pytest.mark.parametrize("name", ["zoned", "parts"])
def test_midnight_in_berlin_keeps_its_day_in_xts_and_posixlt(name):
    table = tt.read_table(R / "times.RData", sheet=name)
    assert list(table.index) == list(pd.date_range("1960-01-02", periods=4))
    assert list(table["Weir"]) == [0.5, 17, 3.125, 9.75]


def test_r_times_without_a_zone_are_in_doubt():
    with pytest.warns(tt.DataWarning, match="name no zone"):
        tt.read_table(R / "times.RData", sheet="unzoned")


def test_years_of_365_and_a_quarter_days(tmp_path):
    days = tt.read_table(R / "times.RData", sheet="daily").index
    assert list(days) == list(pd.date_range("2003-02-01", periods=800))
    for frequency, step in ((52.18, "7D"), (24 * 365.25, "h")):
        (tmp_path / "a.csv").write_text(lines(2003 + np.arange(40) / frequency, head="time,A,B"))
        stamps = tt.read_table(tmp_path / "a.csv").index
        assert list(stamps) == list(pd.date_range("2003", periods=40, freq=step))

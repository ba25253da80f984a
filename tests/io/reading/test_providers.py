"""Invented values in the layouts that data providers use."""

import gzip
import re
import shlex
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main

FILES = Path(__file__).parents[2] / "fixtures/providers"
TRUTH = pd.read_csv(FILES / "truth.csv", index_col="date", parse_dates=True)
NAMES = list(TRUTH)
pytestmark = pytest.mark.filterwarnings("ignore:.*(holds no numbers|like identifiers)")


def assert_truth(table, names=NAMES):
    assert list(table) == names and table.index.normalize().equals(TRUTH.index)
    assert np.array_equal(table, TRUTH.iloc[:, : len(names)])


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("yyyymmdd_wide.csv", NAMES),
        ("units_named_date.csv", ["Flow", "Stage"]),
        ("rdb_three.txt", ["09990001", "09990002", "09990003"]),
        ("hydat.csv", ["99ZZ001", "99ZZ002", "99ZZ003"]),
        ("gkd.csv", ["Mittelwert", "Maximum", "Minimum"]),
        ("camels_forcing.txt", ["p(mm/day)", "q(mm/day)", "t(C)"]),
    ],
)
def test_files_that_hold_the_clean_table(file, names):
    assert_truth(tt.read_table(FILES / file), names)


def test_the_other_files():
    def read(name, **options):
        return tt.read_table(FILES / name, **options)

    assert np.array_equal(read("knmi_three.txt")[["901", "902", "903"]], TRUTH // 1)
    assert np.array_equal(read("long_hash_station.csv")[["Alder", "Birch", "#3 Weir"]], TRUTH)
    assert_truth(read("yahoo_multi.csv", value="Close*"), ["Close AAA", "Close BBB", "Close CCC"])
    assert read("yahoo_multi.csv").columns[-1] == "Volume CCC"
    with pytest.warns(tt.DataWarning, match="line 2 .* identifiers"):
        assert np.array_equal(read("gauge_ids_title.csv"), TRUTH)
    flows = read("nrfa.csv")["nrfa"]
    assert list(flows.index[flows != TRUTH["Alder"]]) == [pd.Timestamp("2001-02-10")]
    with pytest.raises(ValueError, match="line 2: '2001-01-O1'"):
        read("first_row_date_typo.csv")
    with pytest.raises(ValueError, match="--decimal , for thousands"):
        read("thousands_tab.txt")
    assert np.array_equal(read("thousands_tab.txt", decimal=",")["Birch"], TRUTH["Cedar"] // 1)
    model = read("cal360.csv")
    assert np.array_equal(model, TRUTH) and model.index[-1] == pd.Timestamp("2001-10-30 12:00")
    assert tt.analyse(model).per_year == pytest.approx(360)


@pytest.mark.parametrize(
    "code", ["1e+20", "-999999", "-9.99e2", "9.96921E36", "88888", "-1", "5000"]
)
def test_a_likely_code_is_named_in_a_form_that_works(code, tmp_path, capsys):
    coded = TRUTH.astype(str)
    coded.iloc[[5, 50, 51], 0] = code
    coded.to_csv(tmp_path / "a.csv")
    with pytest.warns(tt.DataWarning, match="Alder: 3") as caught:
        tt.read_table(tmp_path / "a.csv")
    for declared in (code, str(caught[0].message).rpartition("=")[2]):
        assert main(["inspect", str(tmp_path / "a.csv"), "--missing", declared]) == 0
        assert re.search(
            r"Alder +297 +2001-01-01 +2001-10-27 +day +2 +2 d", capsys.readouterr().out
        )


def test_heavy_tails_and_dry_days_are_no_codes(tmp_path):
    rng = np.random.default_rng(0)
    rain = (rng.pareto(5, (5000, 20)) * 30).round() * (rng.random((5000, 20)) < 0.4)
    frost = rng.normal(6, 3, (5000, 20)).round()
    pd.DataFrame(np.hstack([rain, frost, 1 / rng.random((5000, 20))])).to_csv(tmp_path / "a.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert tt.read_table(tmp_path / "a.csv").shape == (5000, 60)


@pytest.fixture
def gauges(tmp_path):
    for i, name in enumerate(NAMES):
        about = {
            "site_no": 700 + i,
            "lat": 50.5 + i,
            "flow": TRUTH[name],
            "quality": TRUTH.index.day % 3,
        }
        pd.DataFrame(about | {"stage": TRUTH[name] / 7}).to_csv(tmp_path / f"{name}.csv")
    return tmp_path


def test_a_file_for_each_station(gauges):
    with pytest.raises(ValueError, match="--value flow"):
        tt.read_table(gauges / "*.csv")
    assert_truth(tt.read_table(gauges / "*.csv", value="flow"))
    assert list(tt.read_table(gauges / "Alder.csv")) == ["flow", "stage"]
    with zipfile.ZipFile(gauges / "all.zip", "w") as archive:
        archive.writestr("README.txt", "Words")
        for name in NAMES:
            archive.writestr(
                f"in/{name}.csv.gz", gzip.compress((gauges / f"{name}.csv").read_bytes())
            )
    assert_truth(tt.read_table(gauges / "all.zip", value="flow"))
    assert_truth(tt.read_table(gauges / "all.zip", value="flow", columns=NAMES[:2]), NAMES[:2])
    assert (
        main(["fit", str(gauges / "*.csv"), "--value", "flow", "--out", str(gauges / "fit")]) == 0
    )
    assert tt.load(gauges / "fit/fit.json").model.nodes == tuple(NAMES)


def test_files_for_periods_and_of_different_lengths(tmp_path):
    TRUTH[:100].to_csv(tmp_path / "early.csv")
    TRUTH[100:].to_csv(tmp_path / "late.csv")
    TRUTH["Alder"][250:].to_csv(tmp_path / "Weir.csv")
    table = tt.read_table([tmp_path / f"{name}.csv" for name in ("late", "early", "Weir")])
    assert_truth(table[NAMES])
    assert table["Weir"].count() == 50


BODY = TRUTH.to_csv(header=False)


@pytest.mark.parametrize(
    "content",
    [
        "Gauge,Ash,Beech,Cherry\nd,Alder,Birch,Cedar\n" + BODY,
        "Notes\n\nd,Alder,Birch,Cedar\nx,high,low,mean\n,m3/s,m3/s,m3/s\n" + BODY,
        "date,time,Alder,Birch,Cedar\n" + BODY,
        "A title\n" + TRUTH.to_csv(header=False, index=False),
        TRUTH.assign(sent=TRUTH.index.shift(3, "D")).to_csv(),
        TRUTH.stack().to_frame("q").eval("h = q / 3").rename_axis(["date", "site"]).to_csv(),
        TRUTH.to_csv(date_format="%y,%m,%d", quoting=3, escapechar=" ")
        .replace(" ", "")
        .replace("date", "yy,mm,dd"),
    ],
)
def test_following_the_advice_works(content, tmp_path, capsys):
    (tmp_path / "a.csv").write_text(content)
    assert main(["inspect", str(tmp_path / "a.csv")]) == 1
    advice = re.search(r"--[a-z-]+ [^ ,;]+", capsys.readouterr().err)[0]
    assert main(["inspect", str(tmp_path / "a.csv"), *shlex.split(advice)]) == 0
    assert re.search(r"300 rows of 3 variables", capsys.readouterr().out)


@pytest.mark.parametrize(
    "names", ["Year,Month,Day,Hour", "YR,MO,DY,HR", "Jahr,Monat,Tag,Stunde", "año,mes,día,hora"]
)
def test_parts_of_a_date(names, tmp_path):
    rows = [f"{d:%Y,%m,%d},6,{a}\n" for d, a in TRUTH["Alder"].items()]
    (tmp_path / "a.csv").write_text(f"{names},Alder\n{''.join(rows)}", encoding="utf-8")
    table = tt.read_table(tmp_path / "a.csv")
    assert_truth(table, ["Alder"])
    assert set(table.index.hour) == {6}


@pytest.mark.parametrize("name", ["year", "WY", "season"])
def test_years_with_gaps(name, tmp_path):
    years = np.delete(np.arange(1950, 2000), [3, 4, 20])
    TRUTH[:47].set_axis(pd.Index(years, name=name)).to_csv(tmp_path / "a.csv")
    table = tt.read_table(tmp_path / "a.csv")
    assert list(table) == NAMES and list(table.index.year) == list(years)


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("#YY MM DD hh mm Alder GST\n#yr mo dy hr mn m/s m/s\n", "{:%Y %m %d} 00 50 {} 1.5", {}),
        ("# date Alder\n", "{:%Y-%m-%d} {}", {}),
        ("Words, 1\n\n STAID, SOUID, DATE, Alder, Q_RR\n", " 162, 100522,{:%Y%m%d}, {}, 0", {}),
        ("date,Alder\nID,1001\nLat,52.1\nUnit,m3/s\n", "{:%Y-%m-%d},{}", {}),
        ("lat,lon\n52.5,13.4\n\nYEAR,DOY,Alder\n", "{:%Y,%j},{}", {}),
        ("date,Alder\n", "{:%d %b %Y},{}", {}),
        ("", "01013500 {:%Y %m %d} {} A", {"header": 0}),
    ],
)
def test_other_layouts_of_the_same_kinds(head, row, options, tmp_path):
    rows = [row.format(*item) for item in TRUTH["Alder"].items()]
    (tmp_path / "a.txt").write_text(head + "\n".join(rows) + "\nMean of all\n")
    table = tt.read_table(tmp_path / "a.txt", **options).drop(columns="GST", errors="ignore")
    assert_truth(table, ["V5" if options else "Alder"])


def test_a_declared_word_may_fill_whole_rows(tmp_path):
    coded = TRUTH.astype(str)
    coded.iloc[[0, 7, 299]] = "M"
    coded.to_csv(tmp_path / "a.csv", index=False)
    table = tt.read_table(tmp_path / "a.csv", missing="M")
    assert len(table) == 300 and list(table.index[table["Alder"].isna()]) == [0, 7, 299]


def test_a_level_that_is_named_like_a_station_stays_a_variable(tmp_path):
    table = TRUTH.assign(Pegel=(TRUTH["Alder"] // 10))
    table.to_csv(tmp_path / "a.csv", float_format="%g")
    assert list(tt.read_table(tmp_path / "a.csv")) == [*NAMES, "Pegel"]

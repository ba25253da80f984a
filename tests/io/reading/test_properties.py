"""Any table in any layout reads back equal or is refused; a damaged file raises only ValueError."""

import gzip

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.io.reading.text import rows as row_sorting

NAMES = ["Alder", "Mühle", "Neu Ulm", "007", "Q_2", "Río", "x-1", "B52", "max"]
pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def random_table(rng):
    n, d = rng.choice([12, 40, 700]), rng.integers(2, 6)
    values = rng.lognormal(rng.uniform(0, 7), 1, (n, d)).round(rng.integers(0, 5))
    values *= rng.choice([1, 1, -1])
    values[2:, 1:][rng.random((n - 2, d - 1)) < rng.choice([0, 0.1])] = np.nan
    values[: rng.choice([0, 0, n - 10]), -1] = np.nan  # a record that starts late
    dates = pd.date_range("1968-02-03", periods=n, freq=rng.choice(["D", "D", "6h"]), name="date")
    return pd.DataFrame(values, dates, rng.choice(NAMES, d, replace=False).tolist())


def written(table, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sep = pick(",", ";", "\t", "|", " ")
    form = pick("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y", "parts")
    clock = "" if table.index.is_normalized else "%H" if form == "%Y%m%d" else " %H:%M"
    rows = table
    if pick(0, 0, 1):
        rows = table.stack().rename_axis(["date", "site"]).to_frame("value").reset_index(level=1)
        rows = rows.sort_values("site", kind="stable") if pick(0, 1) else rows
    if pick(0, 0, 1):
        rows = rows.assign(flag=rng.choice(["A", "P", "e"], len(rows)))
    time = {pick("date", "Datum", "when"): rows.index.strftime(form + clock)}
    if form == "parts":
        time = {part: getattr(rows.index, part) for part in ("year", "month", "day", "hour")}
    rows = pd.concat([pd.DataFrame(time), rows.reset_index(drop=True)], axis=1)
    text = rows.iloc[:: pick(1, 1, -1)].to_csv(
        sep=sep,
        decimal=pick(".", ","),
        float_format=pick(None, "%.12g", "%.4f"),
        na_rep=pick("NA", "NaN", "-", "NA" if sep == " " else ""),
        quoting=pick(0, 0, 1),
        index=False,
    )
    head = pick("", "", "Daily values\n\n", "# note, 1\n" * 70, f"Source:{sep}a survey\n\n")
    text = head + text + pick("", "", "\n\nProvisional data\n", "# end\n")
    raw = text.replace("\n", pick("\n", "\r\n")).encode(
        pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    )
    return gzip.compress(raw) if pick(0, 0, 0, 1) else raw


def test_a_table_reads_back_or_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(row_sorting, "_CHUNK", 9000)
    refused = []
    for seed in range(600):
        rng = np.random.default_rng(seed)
        table = random_table(rng)
        (tmp_path / "a.txt").write_bytes(written(table, rng))
        try:
            actual = tt.read_table(tmp_path / "a.txt")
        except ValueError as error:
            refused.append((seed, str(error)))
            continue
        assert sorted(actual) == sorted(table) and actual.index.equals(table.index), seed
        assert np.array_equal(actual[list(table)], table, equal_nan=True), seed
    assert [
        fault
        for fault in refused
        if "--date-format" not in fault[1] and "--decimal" not in fault[1]
    ] == []
    assert len(refused) < 60


def damaged(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.integers(1, 6)):
        at, size = rng.integers(len(raw) + 1), rng.choice([1, 1, 5, 200])
        junk = [b"", rng.bytes(size), b'"', b"\n", b",", b"e999", b"#", b"9" * 30, raw[:size]]
        raw[at : at + rng.choice([0, size, size, len(raw)])] = junk[rng.integers(len(junk))]
    return bytes(raw)


@pytest.mark.parametrize(
    ("kind", "count"), [("txt", 1000), ("xlsx", 100), ("ods", 100), ("parquet", 100)]
)
def test_a_damaged_file_is_read_or_refused(kind, count, tmp_path):
    path, outcomes = tmp_path / f"a.{kind}", set()
    for seed in range(count):
        rng = np.random.default_rng(seed)
        table = random_table(rng)[:30]
        if kind == "txt":
            whole = written(table, rng)
        elif seed == 0:
            (table.to_parquet if kind == "parquet" else table.to_excel)(path)
            whole = path.read_bytes()
        path.write_bytes(damaged(whole, rng))
        try:
            outcomes.add(type(tt.read_table(path)))
        except ValueError as error:
            assert str(error).startswith(str(path)), seed
            outcomes.add(ValueError)
    assert ValueError in outcomes

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.io import files
from tailtree.io.edge_list import read_tree
from tailtree.io.output import csv_text

CLEAN = pd.DataFrame(
    {"Mühle": [1234.5, 2.25, np.nan, 4.0], "Gué": [0.5, 17.0, 3.125, 9.75]},
    pd.DatetimeIndex(["1960-01-02", "1960-01-03", "1960-02-01", "1960-02-13"], name="date"),
)
TEXT = CLEAN.to_csv(lineterminator="\n")
GERMAN = CLEAN.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
HEADER, *ROWS = TEXT.splitlines(keepends=True)
LONG = CLEAN.stack().rename_axis(["date", "station"]).rename("value").reset_index()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tt.read_table(path, **options)

    return read


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_like=True, check_index_type=False)


FORMS = {
    "clean": TEXT,
    "tabs": CLEAN.to_csv(sep="\t"),
    "spaces": CLEAN.to_csv(sep=" ", na_rep="NA"),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "old mac": TEXT.replace("\n", "\r"),
    "semicolons": GERMAN,
    "thousands": GERMAN.replace("1234,5", "1.234,5"),
    "excel's hint": "sep=;\n" + GERMAN,
    "quoted commas": CLEAN.to_csv(decimal=","),
    "title": "Daily flows, m3/s\n\n# a, b, c\nExported,,\n" + TEXT,
    "commented header": "# " + TEXT,
    "units": HEADER + ",m³/s,m³/s\n" + "".join(ROWS),
    "empty rows": HEADER + ",,\n\n".join(ROWS) + "\n\n",
    "footnote": TEXT + "Source: a survey\n",
    "trailing commas": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "write.csv": CLEAN.reset_index().set_axis(range(1, 5)).to_csv(na_rep="NA", quoting=2),
    "write.table": CLEAN.reset_index().to_csv(sep=" ", na_rep="NA", index_label=False),
    "unnamed dates": TEXT.removeprefix("date"),
    "day first": CLEAN.to_csv(date_format="%d/%m/%Y"),
    "month first": CLEAN.to_csv(date_format="%m/%d/%Y"),
    "month names": CLEAN.to_csv(date_format="%d-%b-%Y"),
    "compact dates": CLEAN.to_csv(date_format="%Y%m%d"),
    "times": CLEAN.to_csv(date_format="%Y-%m-%dT%H:%M:%S+01:00"),
    "three date columns": TEXT.replace("date", "year,month,day").replace("-", ","),
    "unsorted": HEADER + "".join(ROWS[::-1]),
    "dashes": CLEAN.to_csv(na_rep="–"),
    "long": LONG.to_csv(index=False),
    "long, shuffled, numbered": LONG.iloc[::-1, ::-1].to_csv(),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms_read_alike(read, content):
    assert_clean(read(content))


def test_workbook(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        CLEAN.to_excel(book, sheet_name="flows", startrow=2, startcol=1)
        book.sheets["flows"]["A1"] = "Daily flows"
    assert_clean(tt.read_table(path))
    with pd.ExcelWriter(path, mode="a") as book:
        LONG.to_excel(book, sheet_name="long", index=False)
    with pytest.raises(ValueError, match="flows, long; choose one, as in --sheet flows"):
        tt.read_table(path)
    assert_clean(tt.read_table(path, sheet="long"))


def test_code_pages(read):
    with pytest.warns(tt.DataWarning, match="Windows-1252, giving Mühle.*--encoding"):
        assert_clean(read(TEXT.encode("cp1252")))
    assert "Děčín" in read(TEXT.replace("Gué", "Děčín").encode("cp1250"), encoding="cp1250")


def test_missing_codes(read):
    coded = CLEAN.to_csv(na_rep="-999.0")
    with pytest.warns(tt.DataWarning, match=r"Mühle: 1.*--missing=-999"):
        assert read(coded)["Mühle"].min() == -999
    assert_clean(read(coded, missing=[-999]))


def test_what_is_left_out_is_said(read):
    with pytest.warns(tt.DataWarning, match="no numbers: flag"):
        assert_clean(read(CLEAN.assign(flag="ok").to_csv()))
    numbered = pd.DataFrame({"X": np.arange(1, 13), "a": np.arange(12) ** 2})
    table = read(numbered.to_csv(index=False))
    assert (list(table), table.attrs["notes"]) == (
        ["a"],
        ["Column 'X' counts the rows and is no variable."],
    )


def test_numbers_as_names(read):
    assert list(read(TEXT.replace("Mühle,Gué", "007,102"))) == ["007", "102"]
    assert list(read("1,2\n0.5,3.5\n1.5,2.5\n")) == ["1", "2"]


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        (
            "d,a\n01/02/2000,1\n03/02/2000,2\n",
            "--date-format dmy",
            {"date_format": "dmy"},
            "2000-02-01",
        ),
        (
            "d,a\n01/02/2000,1\n03/02/2000,2\n",
            "--date-format mdy",
            {"date_format": "mdy"},
            "2000-01-02",
        ),
        ("d,a\n13.02.99,1\n14.02.99,2\n", "no century", {"date_format": "%d.%m.%y"}, "1999-02-13"),
        ("date,a\n36526,1\n36527,2\n", "excel", {"date_format": "excel"}, "2000-01-01"),
    ],
)
def test_doubtful_dates_need_an_option(read, content, message, options, first):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **options).index[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        ("a;b\n1,234;5\n2,500;6\n", "--decimal", {"decimal": ","}, 1.234),
        ("a;b\n1.234;5\n950;6\n", "--decimal", {"decimal": ","}, 1234),
        ("1.5,2.5\n3.5,4.5\n", "--header 0", {"header": 0}, 1.5),
        (
            "date,id,q,h\n2000-01-01,A,1,2\n2000-01-01,B,3,4\n",
            "--value q",
            {"long": ["id", "h"]},
            2,
        ),
    ],
)
def test_doubtful_tables_need_an_option(read, content, message, options, first):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **options).iloc[0, 0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        (HEADER, "no rows of numbers"),
        (TEXT + ROWS[1], r"repeated timestamp: 1960-01-03 \(lines 3, 6\)"),
        (LONG.to_csv(index=False) + "1960-01-02,Gué,1\n", "repeated timestamp: 1960-01-02 Gué"),
        (TEXT.replace("17.0", "Inf"), "line 3, column 'Gué' has an infinite value"),
        (TEXT.replace("17.0", "~5"), "line 3, column 'Gué': '~5' is not a number"),
        ("a,b\nx1,2\n3,4\n5,6\n", "line 2, column 'a': 'x1' is not a number"),
        (TEXT.replace("02-13", "02-30"), "line 5: '1960-02-30' is not a date"),
        (TEXT.replace(",17.0", ""), "line 3 has 2 cells"),
        (TEXT.replace("Gué", "Mühle"), "repeated column name"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "this is a picture"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_limits(read, tmp_path):
    with pytest.raises(ValueError, match="columns, over the limit of 2,000"):
        read("a," * 3000 + "\n" + "1," * 3000)
    with pytest.raises(ValueError, match="rows, over the limit of 5,000,000"):
        read("a,b\n" + "1,2\n" * 5_000_001)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        tt.read_table(tmp_path / "huge.csv")


def test_names_stay_text_and_come_back(read):
    table = CLEAN.rename(columns={"Gué": "=1+1"})
    text = csv_text(table)
    assert text.startswith("\ufeffdate,Mühle,'=1+1\n")
    assert list(read(text)) == ["Mühle", "=1+1"]


def test_tree_from_text_or_file(tmp_path):
    names, edges = ["a", "b", "Neu-Ulm"], [("a", "b"), ("b", "Neu-Ulm")]
    assert read_tree("a:b, b-Neu-Ulm", names) == edges
    for head in ("", "a,b\n", "from,to\n"):
        (tmp_path / "tree.csv").write_text(head + "a,b\nb,Neu-Ulm\n")
        assert read_tree(str(tmp_path / "tree.csv"), names) == edges


def test_row_numbers_may_repeat_but_half_a_number_is_no_label(read):
    part = CLEAN.reset_index(drop=True)
    assert read(pd.concat([part, part]).to_csv()).shape == (8, 2)
    with pytest.raises(ValueError, match="--delimiter tab"):
        read("Q\n12,5\n3,25\n12,75\n")
    assert read("Q\n12,5\n3,25\n12,75\n", delimiter="tab")["Q"].tolist() == [12.5, 3.25, 12.75]

"""A variogram's file, as spreadsheets, R and pandas save it, and as people mistype it."""

import numpy as np
import pandas as pd
import pytest
import rdata

from tailtree.io.matrix import read_matrix

GAMMA = [[0, 1.5, 3.75], [1.5, 0, 2.25], [3.75, 2.25, 0]]
NAMES = ["Neu-Ulm", "007", "Mühle"]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "gamma.csv").write_bytes(text.encode(encoding))
        return read_matrix(tmp_path / "gamma.csv")

    return read


def rows(starts=("", "", ""), delimiter=",", decimal=".", end=""):
    lines = (delimiter.join(f"{x:g}".replace(".", decimal) for x in row) for row in GAMMA)
    return "".join(f"{start}{line}{end}\n" for start, line in zip(starts, lines, strict=True))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        pytest.param(rows(), None, id="bare"),
        pytest.param("a,b,c\n" + rows(), ["a", "b", "c"], id="header"),
        pytest.param("4,7,13\n" + rows(), [4, 7, 13], id="header of numbers"),
        pytest.param(rows(["a,", "b,", "c,"]), ["a", "b", "c"], id="row labels"),
        pytest.param(",1,10,2\n" + rows(["1,", "10,", "2,"]), [1, 10, 2], id="numbers"),
        pytest.param(",0,1,2\n" + rows(["0,", "1,", "2,"]), [0, 1, 2], id="pandas"),
        pytest.param("0,1,2\n" + rows(), [0, 1, 2], id="pandas without index"),
        pytest.param(",a,b,c\n" + rows(["0,", "1,", "2,"]), ["a", "b", "c"], id="pandas columns"),
        pytest.param('"","V1","V2","V3"\n' + rows(['"1",', '"2",', '"3",']), None, id="write.csv"),
        pytest.param(
            '"";"Neu.Ulm";"X007";"Mühle"\n' + rows([f'"{n}";' for n in NAMES], ";", ","),
            NAMES,
            id="write.csv2 with made names",
        ),
        pytest.param(
            '"a" "b" "c"\n' + rows(['"a" ', '"b" ', '"c" '], " "), [*"abc"], id="write.table"
        ),
        pytest.param(
            "Table 4,,,,\n,,,,\n,node,a,b,c\n" + rows([",a,", ",b,", ",c,"]) + "Source: p. 3,,,,\n",
            ["a", "b", "c"],
            id="title, margin and note",
        ),
        pytest.param(",M,B,W\n" + rows(["Mill,", "Bridge,", "Weir,"]), ["Mill", "Bridge", "Weir"]),
        pytest.param(",4,7,13\n" + rows(["1,", "2,", "3,"]), [4, 7, 13], id="R's column names"),
        pytest.param("a,a,c\n" + rows(), None, id="repeated labels"),
        pytest.param("Variogram, Table 4\n" + rows(), None, id="title with a comma"),
        pytest.param("The variogram,,\n" + rows(), None, id="title alone"),
        pytest.param("# From Hu, Peng, Segers\n" + rows(end=","), None, id="comment and commas"),
        pytest.param("sep=;\n" + rows(delimiter=";", decimal=","), None, id="Excel's hint"),
        pytest.param(",'+10m,b,c\n" + rows(["'+10m,", "b,", "c,"]), ["+10m", "b", "c"], id="guard"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_values_and_labels_are_those_of_the_file(read, text, labels, encoding):
    assert read(text.replace("\n", "\r\n"), encoding) == (GAMMA, labels)


def test_a_workbook_and_an_r_file(tmp_path):
    table = pd.DataFrame(GAMMA, NAMES, NAMES)
    table.to_excel(tmp_path / "gamma.xlsx", startrow=2, startcol=1)
    rdata.write_rds(tmp_path / "bare.rds", np.array(GAMMA))
    assert read_matrix(tmp_path / "gamma.xlsx") == (GAMMA, NAMES)
    assert read_matrix(tmp_path / "bare.rds") == (GAMMA, None)


@pytest.mark.parametrize("start", ["", "a,b,c,d\n"], ids=["bare", "header"])
@pytest.mark.parametrize("mistake", ["", "4.7S", "O", "1.5*", "NA"])
@pytest.mark.parametrize("values", [[1.5, 2.25, 1], [4, 4, 8]], ids=str)
def test_no_single_bad_cell_passes(read, start, mistake, values):
    places = np.cumsum([0, *values])
    for i, j in np.ndindex(4, 4):
        cells = [[f"{abs(a - b):g}" for b in places] for a in places]
        cells[i][j] = mistake
        with pytest.raises(ValueError, match=r"gamma\.csv: ") as caught:
            read(start + "".join(",".join(row) + "\n" for row in cells))
        assert f"line {i + 1 + bool(start)}, column {j + 1}" in str(caught.value)


@pytest.mark.parametrize("values", [[1.5, 2.25, 1], [4, 4, 8], [2, 1, 1]], ids=str)
def test_no_matrix_with_a_cell_left_out_passes(read, values):
    places = np.cumsum([0, *values])
    for i, j in np.ndindex(4, 4):
        cells = [[f"{abs(a - b):g}" for b in places] for a in places]
        del cells[i][j]
        with pytest.raises(ValueError, match=f"line {i + 1}"):
            read("".join(" ".join(row) + "\n" for row in cells))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\n" + rows(["a,", "c,", "b,"]), "rows are labelled a, c, b, but the columns a, b"),
        ("0,1,2\n1,0\n2,1,0\n", "line 2 has 2 cells"),
        ("0\n1,0\n2,1,0\n", "must be square"),
        ("no numbers,here\n", "holds no matrix"),
        (rows() + rows(), "one row too many"),
    ],
)
def test_a_file_that_is_no_labelled_square_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)

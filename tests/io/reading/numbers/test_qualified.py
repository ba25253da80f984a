import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.study.validation import records

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

WIDE = "date,A,B\n2001-01-01,>240,240\n2001-01-02,< 0.1,T\n2001-01-03,7.5,0.1\n2001-01-04,0,0\n"
LONG = "date;station;value\n" + "".join(
    f"2001-01-0{day};{name};{cell}\n"
    for name, cells in {"A": ["≥240", "<0,1", "7,5", "0"], "B": ["240", "T", "0,1", "0"]}.items()
    for day, cell in enumerate(cells, 1)
)
UNDATED = "A,B\n>240,240\n<0.1,T\n7.5,0.1\n0,0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tt.read_table(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize("text", [WIDE, LONG, UNDATED], ids=["wide", "long", "undated"])
def test_limits_and_traces(read, text):
    table = read(text)
    assert table.to_dict("list") == {"A": [240, 0.1, 7.5, 0], "B": [240, 0, 0.1, 0]}
    assert table.attrs["censored"] == {"A": ["<0.1", ">240"]}
    assert "A trace (T)" in table.attrs["notes"][-1]


def test_a_t_that_is_no_trace(read):
    assert list(read("date,T,ok\n2001-01-01,3,T\n2001-01-02,4,F\n")) == ["T"]
    with pytest.raises(ValueError, match="'T' is not a number"):
        read("date,A\n2001-01-01,-3\n2001-01-02,T\n2001-01-03,2\n")


@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("missing", [{"B": 0.1}, "B=0.1"])
def test_a_code_for_one_variable(read, text, missing):
    assert read(text, missing=missing).isna().sum().to_dict() == {"A": 0, "B": 1}
    with pytest.raises(ValueError, match="unknown column 'C'"):
        read(text, missing="C=0")


def test_a_fit_follows_the_limits_of_the_file(read):
    days = records.daily(np.random.default_rng(0))["2001":].round(3)
    cells = days.astype(object).mask(days > 6, ">6").mask(days < 0, "<0")
    fitted = tt.analyse(read(cells.to_csv(index_label="date")))
    declared = tt.analyse(days.clip(0, 6), censored=dict.fromkeys(days, (0, 6)))
    pd.testing.assert_frame_equal(fitted.margins, declared.margins)
    assert (fitted.return_levels(100)["level"] > 8).all()

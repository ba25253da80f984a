import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree._findings import KINDS, collect_findings
from tailtree.cli import main
from tailtree.study.validation.records import LAW

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def test_fits_in_threads_keep_their_own_findings():
    def with_gaps(count):
        data = np.log(LAW.sample(2000, rng=count))
        data.iloc[: 300 + count, 0] = np.nan
        return tt.analyse(data).findings.query("kind == 'incomplete-rows'")["size"].tolist()

    with ThreadPoolExecutor(2) as threads:
        per_thread = list(threads.map(with_gaps, range(1, 13)))
    assert per_thread == [[(300 + count) / 2000] for count in range(1, 13)]


def test_everything_shows_the_same_findings_with_the_gravest_first(river, tmp_path, capsys):
    data = river["2001":].assign(Dry=np.nan)
    data.loc["2005":"2008", "Mill"] = np.nan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = tt.analyse(data, months=(3, 4, 5))
    table = fit.findings
    assert list(table) == ["kind", "stations", "size", "message", "remedy"]
    assert list(table["kind"]) == ["clustering", "incomplete-rows", "empty-column"]
    assert list(table["stations"][1:]) == [("Mill",), ("Dry",)]
    texts = list(table["message"] + "; " + table["remedy"])
    assert list(fit.warnings) == [str(w.message) for w in caught] == texts
    assert {w.filename for w in caught} == {__file__}

    data.to_csv(tmp_path / "river.csv")
    main(["fit", str(tmp_path / "river.csv"), "--months", "3-5", "--out", str(tmp_path)])
    shown = capsys.readouterr()
    assert re.findall("^warning: (.*)", shown.err, re.MULTILINE) == texts
    assert "PROVISIONAL return levels in March to May" in shown.out
    pd.testing.assert_frame_equal(tt.load(tmp_path / "fit.json").findings, table)
    page = unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert re.findall("Warning: (.*)\\.</p>", page) == texts
    assert "exceeds in March to May once in so many years" in page
    listed = {kind for kind, passed in KINDS.items() if passed in page}
    assert {"tree-misfit", "missing-code", "bounded-tail"} <= listed
    assert not listed & {*table["kind"], "thin-overlap", "resamples"}  # failed, or did not run


def test_a_fit_of_the_dependence_alone_has_findings():
    assert tt.fit(LAW.sample(3000, rng=0)).findings.empty
    x = np.arange(300.0)
    reported = tt.fit(pd.DataFrame({"a": x, "b": x})).findings
    assert reported[["kind", "stations", "size"]].values.tolist() == [
        ["flagged-edge", ("a", "b"), 1]
    ]


def test_an_answer_has_its_own():
    fit = tt.analyse(np.exp(-1 / LAW.sample(500, rng=0)))
    (finding,) = fit.probability({"a": 0.9, "b": 2}).findings
    assert (finding.kind, finding.stations) == ("end-point", ("b",))


def test_every_kind_is_documented_in_its_order():
    page = (Path(__file__).parents[3] / "docs/reference/findings.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE) == list(KINDS)


def test_findings_are_collected_in_place_of_warnings_in_one_thread_alone():
    with collect_findings():
        fit = tt.analyse(np.exp(-1 / LAW.sample(500, rng=0)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with collect_findings() as collected, ThreadPoolExecutor(1) as other:
            answer = fit.probability({"b": 2})
            other.submit(fit.probability, {"a": 2}).result()
        fit.probability({"c": 2})
    assert collected == list(answer.findings) != []
    assert [re.search(r"(\w) ends at", str(w.message))[1] for w in caught] == ["a", "c"]

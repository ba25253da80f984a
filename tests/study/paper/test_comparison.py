import numpy as np
import pandas as pd
import pytest

from tailtree.study.cases.danube import read_danube
from tailtree.study.cases.run import run_case
from tailtree.study.paper.section3_claims import compare_claims
from tailtree.study.paper.section3_trees import compare_trees
from tailtree.study.paper.section6_danube import compare_danube
from tailtree.study.paper.table1 import table1
from tailtree.study.paper.verdicts import Ledger, Outcome
from tailtree.study.report.findings import findings
from tailtree.study.report.marked import Comparison


def test_table_1(settings, cells, ledger):
    specs, rows = settings({}).table1, ledger
    compare_trees(rows, cells, table1(specs), specs)
    found = rows.table().set_index("item").filter(like="Table 1", axis=0)
    assert found["verdict"].value_counts().to_dict() == {"reproduced": 136, "misprint": 56}
    wrong = found[found["verdict"] == "misprint"]
    assert wrong.index.str.fullmatch(r".* gamma3 .|.* line .* psi[12] D").all()
    assert "differs" not in set(rows.table()["verdict"])


def test_the_claims_in_the_text(settings, cells, ledger):
    specs = settings({}).table1
    compare_trees(ledger, cells, table1(specs), specs)
    compare_claims(ledger, table1(specs), specs)
    claims = ledger.table().query("paper == 'holds'").set_index("item")
    wrong = claims[claims["verdict"] != "reproduced"]
    assert set(wrong["verdict"]) == {"misprint"} and len(claims) - len(wrong) == 16
    assert [item.partition("under ")[2] for item in wrong.index] == [
        "psi3 line 3-1-2-4 is a maximum tree",
        "gamma3 line 2-3-1-4 has the least D",
        "gamma3 line 3-1-2-4 is a maximum tree",
    ]
    printed = cells.query("model == 'psi3' and structure == 'line'").set_index("tree")["S"]
    assert f"S is {printed['3-1-2-4']} there, and {printed.max()} at" in wrong["note"].iloc[0]


@pytest.mark.parametrize("factor", [2, 1.02])
def test_a_wrong_value_of_ours_is_no_misprint(settings, cells, ledger, factor):
    specs = settings({}).table1
    ours = table1(specs)
    ours[["S", "D"]] *= factor
    compare_trees(ledger, cells, ours, specs)
    counts = ledger.table()["verdict"].value_counts()
    assert "misprint" not in counts and counts["differs"] > 180


def test_danube(danube_path, settings, ledger):
    tables, _ = run_case(settings({}).case_studies["danube"], [danube_path])
    assert tables["events"].shape == (428, 31)
    assert np.array_equal(tables["events"], read_danube(danube_path).published_events)
    margins = tables["margins"].set_index("station").loc[["4", "7", "13"]]
    assert list(margins["excesses"]) == [179, 198, 229]
    rows = ledger
    compare_danube(rows, tables)
    found = (
        rows.table().set_index("item").filter(like="Table", axis=0)[["paper", "ours"]].astype(float)
    )
    gap = (found["ours"] - found["paper"]).abs()
    assert (gap.filter(regex="Table 2|empirical") <= 6e-5).sum() == 16
    assert (gap <= np.maximum(0.01 * found["paper"], 5e-5)).filter(like="tau").sum() == 12
    assert (gap.filter(like="lambda moments") <= 5e-5).sum() == 4
    assert (gap.filter(like="lambda wls") <= 1e-4).sum() == 4
    tied = tables["tied_trees"].query("estimator == 'moments' and level == 0.95")
    assert tied["complete"].all() and len(tied) >= 6
    assert tied["probability"].min() <= 0.0957 and tied["probability"].max() >= 0.0971


def test_a_named_tree_must_be_a_maximum_tree_of_its_own_sample(danube_path, settings):
    def danube(**change):
        return settings({"case_studies": {"danube": change}}).case_studies["danube"]

    with pytest.raises(ValueError, match="no maximum tree"):
        run_case(danube(lambda_tree={"k": 80}), [danube_path])
    assert danube(decluster=7).lambda_tree is None
    assert danube(decluster=9, k_lambda=21).lambda_tree == danube().lambda_tree


def test_verdicts():
    rows = Ledger({"x": "2.00"})
    for ours in (2.004, 2.05, 2.5, None):
        rows.number("x", ours)
    rows.number("x", 2.05, exact=True)
    rows.number("x", 2.05, exact=True, misprint="A digit slipped.")
    rows.number("x", 2.0, stand_in=True)
    expected = ["reproduced", "close", "differs", "not run", "differs", "misprint", "stand-in"]
    assert list(rows.table()["verdict"]) == expected


def test_the_check_by_hand_of_gamma3(settings, cells, ledger):
    specs = settings({}).table1
    compare_trees(ledger, cells, table1(specs), specs)
    note = ledger.table().set_index("item").loc["Table 1: line 3-1-2-4 gamma3 S", "note"]
    assert "0.317 + 0.114 + 0.114 = 0.545, yet 1.087 is printed" in note


def test_the_redated_records_end_where_the_file_does(danube_path):
    daily = read_danube(danube_path).daily
    assert (daily.apply(pd.Series.first_valid_index) > "1900-11-01").sum() == 22
    ends = daily.apply(pd.Series.last_valid_index)
    assert ends.between("2014-01-13", "2014-01-18").sum() == 29


def test_stand_in_rows_are_counted_by_their_finding():
    ledger = Ledger({})
    for i, (met, decisive) in enumerate(
        [(True, True), (False, True), (True, False), (False, False)]
    ):
        ledger.claim(f"claim {i}", "", Outcome(met, "", decisive), stand_in=True)
    assert list(ledger.table()["ours"]) == ["holds", "does not hold", *["inconclusive"] * 2]
    ((_, sentence),) = findings(None, Comparison(ledger.table()), brief=True)
    assert sentence == (
        "We use stand-ins for these two models of the paper. "
        "Of its 4 numbers and claims about them, 1 hold, 1 fail and 2 are inconclusive."
    )

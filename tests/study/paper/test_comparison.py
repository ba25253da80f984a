import numpy as np

from tailtree.study.cases.danube import read_danube
from tailtree.study.cases.run import run_case
from tailtree.study.paper.section3_trees import compare_trees
from tailtree.study.paper.section6_danube import compare_danube
from tailtree.study.paper.table1 import table1
from tailtree.study.paper.verdicts import Ledger


def test_table_1(settings, cells, ledger):
    specs, rows = settings({}).table1, ledger
    compare_trees(rows, cells, table1(specs), specs)
    found = rows.table().set_index("item").filter(like="Table 1", axis=0)
    assert found["verdict"].value_counts().to_dict() == {"reproduced": 136, "misprint": 56}
    wrong = found[found["verdict"] == "misprint"]
    assert wrong.index.str.fullmatch(r".* gamma3 .|.* line .* psi[12] D").all()
    assert not wrong["note"].str.contains("does not follow").any()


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
    assert (gap <= 0.045 * found["paper"]).filter(like="lambda").sum() == 12


def test_verdicts():
    rows = Ledger({"x": "2.00"})
    for ours in (2.004, 2.05, 2.5, None):
        rows.number("x", ours)
    rows.number("x", 2.05, exact=True)
    rows.number("x", 2.0, stand_in=True)
    expected = ["reproduced", "close", "differs", "not run", "misprint", "stand-in"]
    assert list(rows.table()["verdict"]) == expected

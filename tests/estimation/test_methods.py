import re
from pathlib import Path

import pytest

import tailtree as tt
from tailtree.estimation import methods


def test_type_checkers_know_every_method():
    text = Path(methods.__file__).read_text(encoding="utf-8")
    listed = [
        re.findall(r'"(.*?)"', words) for words in re.findall(r"TypeAlias = Literal(.*)", text)
    ]
    assert listed == [list(methods.TREE_WEIGHTS), list(methods.EDGE_ESTIMATORS)]


@pytest.mark.parametrize(
    ("option", "message"),
    [({"weights": "spearman"}, "unknown edge weight"), ({"estimator": "cfg"}, "unknown estimator")],
)
def test_a_name_without_a_record_runs_no_other_method(sample, option, message):
    with pytest.raises(ValueError, match=message):
        tt.fit(sample, 50, **option)

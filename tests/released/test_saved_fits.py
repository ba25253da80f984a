import json
from pathlib import Path

import numpy as np
import pytest

import tailtree as tt

HERE = Path(__file__).parent
ANSWERS = {
    name: answers
    for path in sorted(HERE.glob("answers*.json"))
    for name, answers in json.loads(path.read_text(encoding="utf-8")).items()
}

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_fit_answers_as_its_release_did(name, tmp_path):
    expected, first = ANSWERS[name], tt.load(HERE / name)
    first.save(tmp_path / "again.json")
    for fit in (first, tt.load(tmp_path / "again.json")):
        nodes = fit.model.nodes[:3]
        strength = fit.tail_dependence_interval(nodes[0], nodes[-1])
        assert [strength.estimate, strength.se] == pytest.approx(expected["lambda"], rel=1e-5)
        assert fit.d_hat == pytest.approx(expected["d_hat"])
        for how, value in expected["known_margins"].items():
            found = fit.exceedance_interval(dict.fromkeys(nodes, 0.01), how=how)
            assert found.estimate == pytest.approx(value)
        for asked in expected["questions"]:
            p = fit.probability(asked["levels"], how=asked["how"], given=asked.get("given"))
            assert p.probability == pytest.approx(asked["probability"])
            assert p.return_period == pytest.approx(asked["return_period"])
            assert p.method == asked["method"]
            if "limits" in asked:
                assert [p.lower, p.upper] == pytest.approx(asked["limits"], rel=1e-5)
        if "return_levels" in expected:
            levels = fit.return_levels([2, 50])[["level", "lower", "upper"]]
            assert levels.to_numpy() == pytest.approx(np.array(expected["return_levels"]))


@pytest.mark.parametrize("name", [name for name in ANSWERS if "total" in ANSWERS[name]])
def test_totals_and_companions_keep_their_estimates(name):
    expected, fit = ANSWERS[name], tt.load(HERE / name)
    total = fit.total({"A": 1, "B": 2})
    level = total.return_levels(20)["level"][0]
    assert [level, total.probability(round(level)).probability] == pytest.approx(expected["total"])
    assert list(fit.companions({"A": "20y"})["level"]) == pytest.approx(expected["companions"])


def stored_shape(margin):
    return (
        stored_shape(margin["inner"]) if "inner" in margin else margin.get("tail", margin)["shape"]
    )


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_fit_opens_whole(name):
    record, fit = json.loads((HERE / name).read_text(encoding="utf-8")), tt.load(HERE / name)
    stored = [
        (edge["family"], {name: float(value) for name, value in edge["parameters"].items()})
        for edge in record["edges"]
    ]
    assert [(edge.family, edge.parameters) for edge in fit.model.edge_records()] == stored
    assert isinstance(fit, tt.Analysis) == ("margins" in record)
    assert list(fit.model.latent) == record.get("latent", [])
    assert fit.misfit == record.get("misfit", False)
    assert ("n" in fit.tail_dependence()) == bool(record.get("shared_rows"))
    if "margins" in record:
        tail = fit.tail if isinstance(fit.tail, str) else list(fit.tail.values())
        assert tail == record.get("tail", "upper")
        assert list(fit.margins["shape"]) == list(map(stored_shape, record["margins"]))
        assert set(record["warnings"]) <= set(fit.warnings)
        assert (list(fit.notes), len(fit.simulate(3))) == (record["notes"], 3)
    if record.get("bootstrap"):
        again = json.loads(fit.to_json())["bootstrap"]
        for key in ("edges", "tails"):
            assert [r[key] for r in again] == [r[key] for r in record["bootstrap"]]
        assert fit.edge_frequencies()["in_tree"].sum() == len(stored)


def test_old_warnings_get_their_kinds_and_old_notes_give_the_season():
    kinds = list(tt.load(HERE / "fit-v2-season.json").findings["kind"])
    assert kinds == ["clustering", "short-season", "incomplete-rows"]
    assert tt.load(HERE / "fit-v2-bootstrap.json").season == "December to February"


def test_a_fit_that_its_release_saved_without_limits_opens_and_has_them():
    levels = tt.load(HERE / "fit-v3-no-limits.json").return_levels(50)
    assert list(levels["level"]) == pytest.approx([11.476184965430765, 11.435384463603983])
    assert ((levels["lower"] < levels["level"]) & (levels["level"] < levels["upper"])).all()

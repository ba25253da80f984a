import json
from pathlib import Path

import pytest

import tailtree as tt

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))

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
            p = fit.probability(asked["levels"], how=asked["how"])
            assert p.probability == pytest.approx(asked["probability"])
            assert p.return_period == pytest.approx(asked["return_period"])
            assert p.method == asked["method"]
            assert p.lower <= p.probability <= p.upper


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_fit_opens_whole(name):
    record, fit = json.loads((HERE / name).read_text(encoding="utf-8")), tt.load(HERE / name)
    stored = [(edge["family"], edge["parameters"]) for edge in record["edges"]]
    assert [(law.name, law.parameters) for law in fit.model.edges.values()] == stored
    assert isinstance(fit, tt.Analysis) == ("margins" in record)
    if "margins" in record:
        assert list(fit.margins["shape"]) == [m["tail"]["shape"] for m in record["margins"]]
        assert set(record["warnings"]) <= set(fit.warnings)
        assert (list(fit.notes), len(fit.simulate(3))) == (record["notes"], 3)
    if record.get("bootstrap"):
        assert fit.edge_frequencies()["frequency"].sum() == pytest.approx(len(stored))

"""prob and simulate give what the library gives."""

import json

import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory, river):
    folder = tmp_path_factory.mktemp("asking")
    data = river[["Spring", "Mill", "Mouth"]].assign(Level=-river["Lake"])
    data.to_csv(folder / "in.csv")
    options = ["--decluster", "9", "--months", "6-8", "--tail", "Level=lower"]
    assert main(["fit", str(folder / "in.csv"), "--out", str(folder), *options]) == 0
    assert "Low values are the extreme ones of Level" in (folder / "report.html").read_text("utf-8")
    return str(folder / "fit.json")


@pytest.fixture
def prob(saved, capsys):
    def prob(words):
        capsys.readouterr()
        assert main(["prob", saved, *words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return prob


def test_counts_and_sides(saved, prob):
    fit = tt.load(saved)
    answer = prob("--above Mill=10y --above Mouth=10y --below Level=10y --at-least 2")
    expected = fit.probability(dict.fromkeys(["Mill", "Mouth", "Level"], "10y"), how=2)
    assert (answer["probability"], answer["how"]) == (expected.probability, 2)
    assert answer["true_level_upper"] == expected.true_level_upper < answer["upper"]
    answer = prob("--above Mill=10y --below Mouth=1200 --all")
    expected = fit.probability({"Mill": "10y"}, how="all", below={"Mouth": 1200})
    assert (answer["probability"], answer["not_passed"]) == (expected.probability, {"Mouth": 1200})


def test_totals(saved, prob):
    total = tt.load(saved).total({"Mill": 2, "Mouth": 1})
    answer = prob("--total Mill=2,Mouth --above 2500")
    assert answer["probability"] == total.probability(2500).probability
    assert "peak" in answer["warnings"][0]
    (row,) = prob("--total Mill=2 --total Mouth --above 50y")["return_levels"]
    assert row["level"] == total.return_levels(50)["level"][0]


def test_given(saved, prob, capsys, tmp_path):
    fit, out = tt.load(saved), tmp_path / "draws.csv"
    table = pd.DataFrame(prob("--given Mill=100y")["companions"])
    pd.testing.assert_frame_equal(table, fit.companions({"Mill": "100y"}))
    assert main(["simulate", saved, "-n", "9", "--given", "Mill=100y", "--out", str(out)]) == 0
    shown = capsys.readouterr().out
    assert "Return period: 100 years" in shown and "mean" in shown
    pd.testing.assert_frame_equal(pd.read_csv(out), fit.simulate(9, rng=0, given={"Mill": "100y"}))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "ask with --above, --below, --total or --given"),
        ("--above 500", "a level alone is for --total"),
        ("--above Mill=400 --at-least 2", "at least 2 of 1"),
        ("--above Mill=400 --below Mill=300 --all", "cannot be both above 400 and below 300"),
        ("--below Mill=50", "ask with --above"),
        ("--total Mill,Mouth --below 500", "ask with --above"),
        ("--total Mill,Mouth --above Mill=500", "that of the total"),
        ("--total Mill,Mill", "twice"),
        ("--total Mill,Level", "lowers it"),
        ("--total Mill,Mouth --all", "and no --total"),
        ("--total Mill,Mouth --above 600", "the level 600 with no part extreme"),
    ],
)
def test_a_mistake_is_one_line(saved, capsys, words, message):
    assert main(["prob", saved, *words.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("words", ["--tail low", "--tail a=low", "--tail lower --tail a=upper"])
def test_a_wrong_tail(capsys, words):
    with pytest.raises(SystemExit):
        main(["fit", "a.csv", *words.split()])
    assert "NAME=lower for some" in capsys.readouterr().err

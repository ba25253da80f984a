import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.analysis.assessment.stability import refit_over_k
from tailtree.data.ranks.overlaps import ranked
from tailtree.study.validation.fading import TRUTHS
from tailtree.study.validation.records import LAW

CHAIN = tt.StudentTree({("a", "b"): 0.75, ("b", "c"): 0.75}, 4)
GAUSSIAN = tt.StudentTree(CHAIN.edges)
STAR = tt.StudentTree(
    {("h", "a"): 0.9, ("h", "b"): 0.8, ("h", "c"): 0.85, ("c", "d"): -0.6}, 5, latent="h"
)
pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def student(data, **options):
    return tt.fit(data, dependence="student", **options)


def rare(fit, p=1e-4, nodes="abc"):
    return fit.exceedance_interval(dict.fromkeys(nodes, p), how="all")


def truth(model, p=1e-4, nodes="abc"):
    return model.exceedance_probability(dict.fromkeys(nodes, p), how="all")


def test_the_tree_its_signs_and_nu_come_back():
    fit = student(STAR.sample(200_000, rng=0))
    assert (fit.dependence, fit.model.latent, fit.weights) == ("student", ("H1",), "correlation")
    assert fit.model.correlation == pytest.approx(STAR.correlation, abs=0.07)
    row = fit.edges.iloc[0]
    assert abs(row["inverse_nu"] - 0.2) < 3 * row["inverse_nu_se"] < 0.1
    assert row["nu"] == fit.model.nu == pytest.approx(1 / row["inverse_nu"])
    assert student(STAR.sample(5000, rng=0), structure="observed").model.latent == ()


def test_standard_errors_match_the_spread_and_intervals_cover():
    fits = [student(CHAIN.sample(4000, rng=seed), tree=CHAIN) for seed in range(100)]
    values = np.array([[p.value for p in fit.model.parameters] for fit in fits])
    errors = np.median([fit.uncertainty.standard_errors() for fit in fits], axis=0)
    assert np.median(values, axis=0) == pytest.approx([0.75, 0.75, 0.25], abs=0.03)
    ratios = errors / values.std(axis=0)  # above 1, as they allow for a law that is not this one
    assert ratios.min() > 0.9 and ratios.max() < 1.4
    found, true = [rare(fit) for fit in fits], truth(CHAIN)
    assert np.median([i.estimate for i in found]) == pytest.approx(true, rel=0.12)
    assert np.mean([i.lower < true < i.upper for i in found]) >= 0.9
    assert np.median([i.upper / i.lower for i in found]) < 8


def test_the_fit_follows_the_highest_levels_where_the_law_is_no_students():
    law = TRUTHS["inverted_logistic"]
    fits = [student(law.draw(10_000, np.random.default_rng(seed))) for seed in range(30)]
    found = np.median([fit.model.lambda_at(0.003, 0, 1) * 0.003 for fit in fits])
    assert found == pytest.approx(law.all_pass("ab", 0.003), rel=0.3)


def test_independent_groups_come_apart_each_with_its_nu():
    edges = {("a", "b"): 0.0, ("c", "d"): 0.7, ("d", "e"): -0.5}
    model = tt.StudentTree(edges, {"a": 2, "c": np.inf}, nodes="abcdef")
    fit = tt.fit(model.sample(20_000, rng=0), dependence="auto")
    assert fit.model.groups == model.groups and "independent groups" in fit.choice
    assert fit.model.nu["a"] == pytest.approx(2, rel=0.5) and fit.model.nu["c"] > 10
    with pytest.warns(tt.DataWarning, match=r"takes \(a\), \(c\), \(f\) as independent"):
        assert rare(fit, 0.01, "acf").estimate == pytest.approx(1e-6)
    again = student(model.sample(20_000, rng=0), tree=fit.model)
    assert again.model.groups == model.groups


def test_a_shared_scale_too_weak_for_any_pair_joins_two_groups():
    edges = {(g, f"{g}{i}"): 0.9 for g in "ab" for i in range(5)} | {("a", "b"): 0.0}
    data = tt.StudentTree(edges, 8).sample(3000, rng=0)
    assert len(student(data).model.groups) == 1


def test_order_and_units_do_not_matter():
    data = STAR.sample(3000, rng=0)
    first, second = student(data), student(np.log(data).iloc[::-1, ::-1])
    pd.testing.assert_frame_equal(first.edges, second.edges, rtol=1e-3)


@pytest.mark.parametrize("fault", ["gaps", "rounding", "dry days"])
def test_untidy_data_give_nearly_the_tidy_fit(fault):
    data = np.log(CHAIN.sample(30_000, rng=0))
    untidy = {
        "gaps": data.mask(np.arange(len(data))[:, None] % 5 == np.arange(3)),
        "rounding": (2 * data).round(),
        "dry days": data.clip(lower=2),
    }[fault]
    tidy, found = rare(student(data)), rare(student(untidy, incomplete="pairwise"))
    assert found.estimate == pytest.approx(tidy.estimate, rel=0.25)
    assert found.lower < truth(CHAIN) < found.upper < 4 * found.lower


def test_the_ends_of_the_scale():
    x = np.random.default_rng(0).normal(size=1000)
    fit = student(pd.DataFrame({"a": x, "b": x, "c": -x}))
    assert fit.model.correlation[0, 1] == 1 and fit.model.correlation[0, 2] < -0.3
    both = rare(fit, 0.001, "ab")
    assert both.estimate == pytest.approx(0.001) and 0.0008 < both.lower < 0.001


@pytest.mark.parametrize(
    ("model", "kind", "words"),
    [
        (GAUSSIAN, "student", "against a max-stable"),
        (LAW, "max-stable", "against a Student"),
    ],
)
def test_auto_tells_the_kinds_apart_in_a_long_record(model, kind, words):
    fit = tt.fit(model.sample(100_000, rng=0), dependence="auto")
    assert (fit.dependence, fit.rival) == (kind, None) and words in fit.choice


def test_auto_finds_hidden_nodes_unless_the_structure_is_given():
    storm = tt.TreeModel({("h", v): tt.families.HuslerReiss(1) for v in "abcde"}, latent="h")
    data = storm.sample(50_000, rng=0)
    fit, given = (tt.fit(data, dependence="auto", structure=s) for s in (None, "observed"))
    assert (fit.dependence, fit.model.latent, given.model.latent) == ("max-stable", ("H1",), ())


def test_where_the_data_cannot_tell_the_interval_covers_both(tmp_path):
    data = GAUSSIAN.sample(300, rng=1)
    tt.fit(data, dependence="auto").save(tmp_path / "fit.json")
    fit = tt.load(tmp_path / "fit.json")
    assert "cannot tell" in fit.choice and fit.choice in repr(fit)
    fading, lasting, both = (rare(one, 1e-6) for one in (student(data), tt.fit(data), fit))
    assert (both.lower, both.upper) == (fading.lower, max(fading.upper, lasting.upper))
    assert both.lower < truth(GAUSSIAN, 1e-6) and both.upper > 50 * both.lower


def test_margins_events_a_bootstrap_and_saving(tmp_path):
    days = pd.date_range("1981-01-01", "2020-12-31")
    data = np.log(CHAIN.sample(len(days), rng=0)).set_axis(days)
    fit = tt.analyse(data, dependence="student", decluster=3, bootstrap=20)
    levels, p = dict.fromkeys("abc", 6.0), -np.expm1(-np.exp(-6))
    found, period = fit.probability(levels, how="all"), 1 / (365.25 * truth(CHAIN, p))
    assert found.method == "bootstrap"
    assert period / 3 < found.return_period_lower < period < found.return_period_upper < 3 * period
    drawn = (fit.simulate(400_000, rng=0) > 6).all(axis=1).mean()
    assert drawn == pytest.approx(found.probability, rel=0.12)
    assert fit.edge_frequencies()["frequency"].min() > 0.8
    fit.save(tmp_path / "fit.json")
    again = tt.load(tmp_path / "fit.json")
    assert again.to_json() == fit.to_json() and again.probability(levels, how="all") == found


def test_one_finding_measures_the_fading_and_answers_repeat_it():
    data = GAUSSIAN.sample(10_000, rng=0)
    fit = tt.analyse(data)
    (finding,) = fit.checks.findings
    assert finding.kind == "fading" and finding.remedy.startswith("fit with --dependence auto")
    p = float(finding.message.partition("top ")[2].partition("%")[0]) / 100
    if "three" in finding.message:
        counted = (data.rank(pct=True) > 1 - p).all(axis=1).mean()
        assert finding.size == pytest.approx(truth(fit.model, p) / counted, rel=0.1)
    else:
        high = data.rank(pct=True) > 1 - p
        counted = sum((high[a] & high[b]).mean() for a, b in fit.model.edges)
        expected = sum(truth(fit.model, p, edge) for edge in fit.model.edges)
        assert finding.size == pytest.approx(expected / counted, rel=0.1)
    assert fit.probability({"a": 100, "c": 100}, how="all").findings == (finding,)
    assert fit.probability({"a": 100}).findings == ()


def test_the_remedy_seldom_leaves_a_finding():
    fits = [tt.fit(GAUSSIAN.sample(5000, rng=seed), dependence="auto") for seed in range(30)]
    assert sum(len(fit.findings) for fit in fits) <= 4


def test_a_student_fit_says_when_three_at_once_are_missed():
    """Each storm hits two of the three, so pairs say nothing of all three."""
    rng = np.random.default_rng(0)
    storms = 1 / rng.standard_exponential((30_000, 3))
    fit = student(
        np.maximum(storms, np.roll(storms, 1, axis=1)) * rng.lognormal(0, 0.3, storms.shape)
    )
    assert fit.misfit and fit.findings.set_index("kind")["size"]["tree-misfit"] > 1.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "logistic"}, "family applies to the max-stable"),
        ({"weights": "tau"}, "weights applies to the max-stable"),
        ({"tree": [("a", "J"), ("J", "b")], "latent": ["J"]}, "J cannot be identified"),
        ({"tree": [("a", "b"), ("b", "z")]}, "unknown node in the tree 'z'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        student(CHAIN.sample(300, rng=0), **options)


def test_an_answer_at_common_levels_says_if_the_fit_misses_them():
    """The two enter their top tenth together, and are independent within it."""
    a, other = np.random.default_rng(0).random((2, 20_000))
    b = np.where(a > 0.9, 0.9 + other / 10, a)
    fit = tt.analyse(pd.DataFrame({"a": a, "b": b}), dependence="student")
    (finding,) = fit.probability({"a": 0.9, "b": 0.9}, how="all").findings
    assert "the data's 1.00" in finding.message and finding.size < 0.7
    assert "rarer levels than these" not in str(fit.probability({"a": 0.999, "b": 0.999}).findings)


@pytest.mark.parametrize("untidy", ["", "gaps", "dry days"])
@pytest.mark.parametrize("rho", [-0.4, -0.7])
def test_a_negative_correlation_is_measured_where_the_rows_are(rho, untidy):
    """Such a pair is all but never high together, whichever of the two it is."""
    data = np.log(tt.StudentTree({("a", "b"): rho, ("b", "c"): 0.7}).sample(8000, rng=1))
    if untidy == "gaps":
        data = data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
    if untidy == "dry days":
        data["a"] = data["a"].clip(lower=data["a"].median())
    fit = tt.fit(data, dependence="auto", incomplete="pairwise" if untidy == "gaps" else "drop")
    assert fit.model.correlation[0, 1] == pytest.approx(rho, abs=0.12)  # about a standard error
    assert "negative dependence" in fit.choice and fit.rival is None


def test_the_first_edges_are_refitted_alike_without_the_other_groups():
    star = {("hub", leaf): 0.85 for leaf in "cde"}
    model = tt.StudentTree({("a", "b"): 0.7, **star}, {"a": 4, "c": 6}, latent=["hub"])
    data = model.sample(2000, rng=1)
    fit = tt.fit(data, dependence="student", tree=list(model.edges), latent=["hub"])
    whole, part = (refit_over_k(ranked(data, fit.ties), fit, [80, 200], n) for n in (None, 1))
    assert len(whole) == 8
    pd.testing.assert_frame_equal(part, whole[whole["a"] == "a"].reset_index(drop=True))

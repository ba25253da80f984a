import gc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import tailtree as tt
from tailtree import families as f
from tailtree.data.ranks.sample import Ranks

ESTIMATORS = ["moments", "m", "wls"]
LAWS = [
    f.HuslerReiss(1.5),
    f.Logistic(0.5),
    f.NegativeLogistic(1.2),
    f.MaxLinear(0.8, 0.5),
    f.ExtremalT(0.8, 2),
    f.AsymmetricLogistic(0.3, 0.9, 0.55),
]
pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")


def test_moments_equal_taildepfun(sample, reference):
    gammas = [tt.fit(sample[p], k=60).edges["gamma"][0] for p in reference["sample"]["pairs"]]
    assert gammas == pytest.approx(reference["sample"]["moment_gamma"]["values"], rel=1e-8)


def test_the_ranks_are_freed_without_a_search_for_garbage(sample):
    def held():
        return sum(type(thing) is Ranks for thing in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = held()
        tt.fit(sample, k=60)
        assert held() == before
    finally:
        gc.enable()


def least(criterion):
    return optimize.minimize_scalar(criterion, bounds=(0.1, 9), options={"xatol": 1e-9}).x


def test_m_estimator_equals_brute_force(sample):
    data = sample[["a", "b"]]
    axis = (np.arange(120) + 0.5) / 120  # ℓ̂ is constant on these cells
    x, y = (grid.ravel() for grid in np.meshgrid(axis, axis))
    empirical = tt.empirical_stdf(data, np.column_stack([x, y]), k=60)
    weights = np.array([x**0, x, y])

    def criterion(gamma):
        return ((weights @ (empirical - f.HuslerReiss(gamma).stdf(x, y))) ** 2).sum()

    fitted_gamma = tt.fit(data, k=60, estimator="m").edges["gamma"][0]
    assert fitted_gamma == pytest.approx(least(criterion), rel=1e-3)


def test_wls_with_its_own_points_and_weights_equals_brute_force(sample):
    data, points = sample[["a", "c"]], np.array([[1, 1], [0.3, 0.8], [0.5, 0.5]])
    omega = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 3]])

    def criterion(gamma):
        gap = tt.empirical_stdf(data, points, k=60) - f.HuslerReiss(gamma).stdf(*points.T)
        return gap @ omega @ gap

    fit = tt.fit(data, k=60, estimator=tt.Estimator("wls", points=points, omega=omega))
    assert fit.edges["gamma"][0] == pytest.approx(least(criterion), rel=1e-6)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)
def test_every_estimator_recovers_every_family_in_either_direction(law):
    data = tt.TreeModel({("a", "b"): law}).sample(400_000, rng=0)
    for estimator in ESTIMATORS:
        options = {"k": 4000, "family": law.name, "estimator": estimator}
        fit = tt.fit(data, **options)
        row = fit.edges.iloc[0]
        for key, truth in law.parameters.items():
            assert abs(row[key] - truth) < 4 * row[f"{key}_se"] < 2 * truth
        back = tt.fit(data, tree=[("b", "a")], **options).model.edges["b", "a"].reversed()
        assert back.parameters == pytest.approx(fit.model.edges["a", "b"].parameters, rel=1e-3)


def test_auto_picks_by_edge_and_does_not_favour_more_parameters():
    laws = {(0, 1): LAWS[3], (1, 2): LAWS[5], (2, 3): LAWS[0], (3, 4): LAWS[1]}
    fit = tt.fit(tt.TreeModel(laws).sample(100_000, rng=0), k=1000, family="auto")
    assert list(fit.edges["family"][:2]) == ["max-linear", "asymmetric-logistic"]
    assert [len(fit.model.edges[edge].parameters) for edge in ((2, 3), (3, 4))] == [1, 1]


def test_choices_by_edge(sample):
    tree = [("a", "b"), ("b", "c"), ("b", "d"), ("d", "e")]
    fit = tt.fit(sample, tree=tree, family={("c", "b"): "logistic"}, estimator={("d", "e"): "wls"})
    assert list(fit.edges["family"]) == ["husler-reiss", "logistic", "husler-reiss", "husler-reiss"]
    assert list(fit.edges["estimator"]) == ["moments", "moments", "moments", "wls"]
    assert fit.covariance().shape == (4, 4)
    assert fit.to_networkx().edges["b", "c"]["alpha"] == fit.edges["alpha"][1]


def test_d_hat_sums_unordered_pairs_that_are_no_edge(sample):
    fit = tt.fit(sample, k=60)
    implied = 2 * special.ndtr(-np.sqrt(fit.model.variogram) / 2)
    gaps = (tt.empirical_tail_dependence(sample) - implied).abs()
    expected = gaps.to_numpy().sum() / 2 - sum(gaps.loc[edge] for edge in fit.model.edges)
    assert fit.d_hat == pytest.approx(expected)


@pytest.mark.parametrize("family", [*(law.name for law in LAWS), "auto"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_boundary_estimates_are_flagged(family, estimator):
    x = np.random.default_rng(0).normal(size=500)
    data = pd.DataFrame({"a": x, "b": x, "c": -x})
    fit = tt.fit(data, k=51, family=family, estimator=estimator)
    assert list(fit.edges["flag"]) == ["complete dependence", "independence"]
    assert list(fit.edges["tail_dependence"]) == pytest.approx([1, 0], abs=1e-12)
    assert not fit.edges.isna().any(axis=None)
    assert fit.model.stdf([1, 1, 1]) == pytest.approx(2)
    assert fit.exceedance_interval({"a": 0.1, "c": 0.1}).estimate == pytest.approx(0.19)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_covariance_matches_the_spread_of_estimates_when_the_truth_is_no_tree(estimator):
    truth = tt.HuslerReiss([[0, 2, 0.3], [2, 0, 2], [0.3, 2, 0]])  # fitted along 0-1-2
    rng = np.random.default_rng(0)
    fits = [
        tt.fit(truth.sample(4000, rng=rng), k=100, tree=[(0, 1), (1, 2)], estimator=estimator)
        for _ in range(300)
    ]
    observed = np.cov([fit.edges["gamma"] for fit in fits], rowvar=False)
    reported = np.mean([fit.covariance() for fit in fits], axis=0)
    assert observed[0, 1] > 0.4 * observed[0, 0]  # the cross-edge block is far from zero
    assert reported == pytest.approx(observed, rel=0.25)


def test_delta_method_equals_the_closed_form(sample):
    fit = tt.fit(sample, k=60, tree=[("a", "b"), ("b", "c"), ("b", "d"), ("d", "e")])
    gamma, variance = fit.edges["gamma"][:2].sum(), fit.covariance().to_numpy()[:2, :2].sum()
    slope = np.exp(-gamma / 8) / np.sqrt(8 * np.pi * gamma)
    interval = fit.tail_dependence_interval("a", "c")
    assert interval.se == pytest.approx(slope * np.sqrt(variance), rel=1e-4)
    assert interval.lower < interval.estimate < interval.upper


@pytest.mark.parametrize("weights", ["lambda", "tau", "variogram"])
def test_order_and_units_do_not_matter(sample, weights):
    data = sample.round(1)
    other = data.sample(frac=1, random_state=0).iloc[:, ::-1] * [1e-6, 1e9, 1, 1, 3]
    first, second = (tt.fit(table, k=60, weights=weights).edges for table in (data, other))
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)


def test_many_zeros_and_rounding(sample):
    dry = sample.where(sample.rank(pct=True) > 0.8, 0)
    pd.testing.assert_frame_equal(tt.fit(dry, k=60).edges, tt.fit(sample, k=60).edges)
    with pytest.raises(ValueError, match="'a' has only 120 values above its lowest"):
        tt.fit(dry, k=150)
    drier = sample.where(sample.rank(pct=True) > 0.95, 0)
    assert (tt.fit(drier).k, tt.fit(drier).k_lambda) == (30, 29)
    data = tt.HuslerReiss([[0, 1.5], [1.5, 0]]).sample(200_000, rng=0)
    with pytest.warns(tt.DataWarning, match="tie at the threshold"):
        fit = tt.fit((3 * np.log(data)).round(), k=4000)
    assert fit.edges["gamma"][0] == pytest.approx(1.5, rel=0.2)


def test_missing_rows_are_counted_and_left_out(sample):
    data = sample.copy()
    data.loc[:9, "b"] = np.nan
    with pytest.warns(tt.DataWarning, match=r"10 of 600 rows .* b: 10"):
        fit = tt.fit(data, k=60)
    pd.testing.assert_frame_equal(fit.edges, tt.fit(sample[10:], k=60).edges)


def test_asymptotic_independence_is_pointed_out(sample):
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(4), (np.eye(4) + 1) / 2, 5000)
    with pytest.warns(tt.DataWarning, match="asymptotically independent"):
        tt.fit(normal)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert tt.fit(sample).k == 71


def test_stability_refits_the_same_tree_and_plots(sample):
    from matplotlib.figure import Figure

    fit = tt.fit(sample, k=60, estimator="wls")
    table = tt.stability(sample, fit, k=[40, 60])
    pd.testing.assert_frame_equal(table[4:].drop(columns="k").reset_index(drop=True), fit.edges)
    ax = Figure().add_subplot()
    assert tt.plots.stability(table, edge=("b", "a"), parameter="gamma", ax=ax) is ax
    assert list(ax.lines[0].get_ydata()) == list(table["gamma"][::4])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d, {"k": 600}, "k = 600 must be below"),
        (lambda d: d, {"k": 3}, "too few exceedances"),
        (lambda d: d, {"k": 2.5}, "whole number"),
        (lambda d: d[:6], {}, "too few exceedances"),
        (lambda d: d[["a"]], {}, "at least 2"),
        (lambda d: d.assign(c=1.0), {}, "'c' is constant"),
        (lambda d: d.assign(c=np.nan)[["a", "c"]], {}, "'c' has no values"),
        (lambda d: d.assign(c="x"), {}, "'c' is not numeric"),
        (lambda d: d.assign(c=d["c"].clip(upper=1)), {}, "largest values of column 'c'"),
        (lambda d: d.assign(c=d["c"].mask(d.index == 7, np.inf)), {}, "'c' .* infinite .* row 7"),
        (lambda d: d.rename(columns={"b": "a"}), {}, "repeated column name: a"),
        (lambda d: d, {"weights": "rho"}, "unknown edge weight"),
        (lambda d: d, {"family": "logistik"}, "did you mean 'logistic'"),
        (lambda d: d, {"estimator": "mle"}, "unknown estimator"),
        (lambda d: d, {"family": {("a", "e"): "logistic"}}, "not in the tree"),
        (lambda d: d, {"tree": [("a", "z")]}, "unknown node in the tree 'z'"),
        (lambda d: d, {"tree": [("a", "b")]}, "not connected"),
        (lambda d: d, {"estimator": tt.Estimator("moments", powers=[(0, 0), (1, 1)])}, "exactly 1"),
    ],
)
def test_bad_input_is_named(sample, change, options, message):
    with pytest.raises(ValueError, match=message):
        tt.fit(change(sample), **options)

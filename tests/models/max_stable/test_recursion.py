"""The recursion against closed forms, the paper's formula, and Monte Carlo."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import special

import tailtree as tt
from tailtree import families as f
from tailtree.models.max_stable.recursion import tree_stdf


def from_root(model, y, root):
    return tree_stdf(model.pairs, model.laws, np.array(y, float), root)


def random_edges(rng, d):
    return [(int(rng.integers(v)), v) for v in range(1, d)]


def random_mixed_tree(rng, d):
    def law():
        a, b, c = rng.uniform(0.15, 0.95, 3)
        laws = [f.HuslerReiss(3 * a), f.Logistic(a), f.NegativeLogistic(3 * a), f.MaxLinear(a, b)]
        return [*laws, f.ExtremalT(a, 5 * b), f.AsymmetricLogistic(a, b, c)][rng.integers(6)]

    return tt.TreeModel({edge: law() for edge in random_edges(rng, d)})


def test_husler_reiss_triples_over_the_whole_range():
    rng = np.random.default_rng(0)
    for i in range(150):
        g, h = 10 ** rng.uniform(-3, np.log10(50), 2)
        y = 10 ** rng.uniform(-rng.choice([0.01, 1, 6]), 0, 3) * [1, i % 5 > 0, 1]
        tree = tt.TreeModel({(0, 1): f.HuslerReiss(g), (1, 2): f.HuslerReiss(h)})
        exact = tt.HuslerReiss([[0, g, g + h], [g, 0, h], [g + h, h, 0]]).stdf(y)
        assert from_root(tree, y, i % 3) == pytest.approx(exact, rel=1e-6)


def test_five_nodes_equal_mvtnorm(reference):
    case = reference["husler_reiss_stdf"]["cases"][0]
    tree = tt.HuslerReiss(case["variogram"]).tree_approximation([(0, 1), (1, 2), (1, 3), (3, 4)])
    assert tree.variogram == pytest.approx(np.array(case["variogram"]))
    assert tree.stdf(case["points"]) == pytest.approx(case["stdf"], rel=1e-6)


@pytest.mark.parametrize(
    "law",
    [
        *(f.Logistic(alpha) for alpha in (0.02, 0.5, 0.97)),
        *(f.NegativeLogistic(theta) for theta in (0.1, 30)),
        *(f.ExtremalT(*p) for p in ((0.99, 0.5), (-0.5, 1), (0.9, 50))),
        f.AsymmetricLogistic(0.1, 0.3, 0.9),
    ],
    ids=repr,
)
def test_one_edge_equals_its_closed_form(law):
    for y in ([1, 1], [0.3, 1], [1, 1e-3]):
        for root in (0, 1):
            value = from_root(tt.TreeModel({(0, 1): law}), y, root)
            assert value == pytest.approx(law.stdf(*y), rel=1e-6)


@pytest.mark.parametrize("gamma", [1e-3, 1, 50])
def test_chain_of_2000_nodes_equals_spitzers_identity(gamma):
    d = 2000
    terms, expected = 2 * special.ndtr(np.sqrt(gamma * np.arange(1, d)) / 2), np.ones(d)
    for n in range(1, d):  # E exp(max of a random walk)
        expected[n] = terms[:n] @ expected[:n][::-1] / n
    chain = tt.TreeModel({(i, i + 1): f.HuslerReiss(gamma) for i in range(d - 1)})
    assert chain.stdf(np.ones(d)) == pytest.approx(expected[-1], rel=1e-5)


def test_star_of_500_leaves_equals_a_single_integral():
    a, leaves = 0.3, 500
    z = np.linspace(0, 5, 50_001)
    tail = 1 - special.ndtr(z / a + a / 2) ** leaves
    star = tt.TreeModel({(0, i + 1): f.HuslerReiss(a**2) for i in range(leaves)})
    expected = 1 + np.trapezoid(tail * np.exp(z), z)
    assert star.stdf(np.ones(leaves + 1)) == pytest.approx(expected, rel=1e-6)


def papers_formula(psi, edges, y):
    """The closed form of Example 2."""
    graph, d = nx.Graph(edges), len(psi)

    def part(source, nodes):
        total = 0
        for size in range(1, len(nodes) + 1):
            for subset in combinations(nodes, size):
                used = {e for j in subset for e in pairwise(nx.shortest_path(graph, source, j))}
                weight = np.prod([psi[parent] for parent, _ in used])
                total += (-1) ** (size + 1) * weight * min(y[j] * psi[j] for j in subset)
        return total / psi[source]

    return sum(part(i, range(i, d)) - part(i, range(i + 1, d)) for i in range(d))


def test_asymmetric_logistic_trees_equal_the_papers_formula():
    rng = np.random.default_rng(1)
    for i in range(20):
        psi, edges = rng.uniform(0.1, 1, 6), random_edges(rng, 6)
        y = [np.ones(6), 1 / psi, 10 ** rng.uniform(-6, 0, 6), rng.random(6).round(0) + psi][i % 4]
        tree = tt.AsymmetricLogistic(psi).tree_approximation(edges)
        assert from_root(tree, y, i % 6) == pytest.approx(papers_formula(psi, edges, y), rel=1e-7)


def test_long_max_linear_chain():
    psi, d = 0.999, 2000  # each edge keeps the shock with probability ψ
    chain = tt.TreeModel({(i, i + 1): f.MaxLinear(psi, psi) for i in range(d - 1)})
    assert chain.stdf(np.ones(d)) == pytest.approx(1 + (d - 1) * (1 - psi), rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_mixed_trees_equal_monte_carlo_of_proposition_1(seed):
    rng, d, n = np.random.default_rng(seed), 6, 200_000
    model, y = random_mixed_tree(rng, d), rng.uniform(0.2, 1, d)
    laws = dict(model.edges) | {(b, a): law.reversed() for (a, b), law in model.edges.items()}
    terms = np.zeros(n)
    for i in range(d):
        theta = {i: np.ones(n)}
        for a, b in nx.bfs_edges(model.to_networkx(), i):
            theta[b] = theta[a] * laws[a, b].sample_increments(n, rng=rng)
        later = np.max([np.zeros(n), *(y[j] * theta[j] for j in range(i + 1, d))], axis=0)
        terms += np.maximum(y[i] - later, 0)
    assert model.stdf(y) == pytest.approx(terms.mean(), abs=4 * terms.std() / np.sqrt(n))


@pytest.mark.parametrize("seed", range(6))
def test_root_and_direction_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    model = random_mixed_tree(rng, 9)
    y = 10 ** rng.uniform(-2, 0, 9) * (rng.random(9) < 0.8)
    flipped = {(b, a): law.reversed() for (a, b), law in reversed(model.edges.items())}
    values = [from_root(model, y, root) for root in range(9)]
    values.append(tt.TreeModel(flipped).stdf(dict(enumerate(y))))
    assert values == pytest.approx([model.stdf(y)] * 10, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_pairwise_lambda_obeys_proposition_3(seed):
    model = random_mixed_tree(np.random.default_rng(seed), 7)
    strength = model.tail_dependence()
    for a, b in combinations(range(7), 2):
        ab = strength.loc[a, b]
        assert ab == pytest.approx(2 - model.stdf({a: 1, b: 1}), abs=1e-6)
        for u in nx.shortest_path(model.to_networkx(), a, b)[1:-1]:
            au, ub = strength.loc[a, u], strength.loc[u, b]
            assert au * ub - 1e-7 <= ab <= min(au, ub) + 1e-7


def test_independent_and_identical_links():
    laws = [f.HuslerReiss(2), f.HuslerReiss(0), f.HuslerReiss(np.inf), f.Logistic(0.5)]
    model = tt.TreeModel({(i, i + 1): law for i, law in enumerate(laws)})
    expected = laws[0].stdf(1, 0.9) + np.hypot(0.3, 0.4)
    assert model.stdf([1, 0.5, 0.9, 0.3, 0.4]) == pytest.approx(expected, rel=1e-7)
    assert model.tail_dependence().loc[0, [2, 3]].tolist() == pytest.approx(
        [laws[0].tail_dependence(), 0], abs=1e-7
    )

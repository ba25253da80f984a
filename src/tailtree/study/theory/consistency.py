"""Checks that a growing sample finds the maximum tree (Proposition 5) and D̃ (Section 4.3)."""

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.analysis.pipeline.fitting import fit_ranks
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.goodness_of_fit.supremum import supremum_distance
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import learn_tree
from tailtree.models.graph import non_edges
from tailtree.models.max_stable.law import MaxStable
from tailtree.models.max_stable.sampling import frechet_noise
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.settings.study import Theory
from tailtree.study.simulation.statistics import mean_and_error
from tailtree.study.theory.models import GAMMA_1, GAMMA_2, LINE, MIXED, NODES, STAR

_SIZES = (62, 125, 250, 500, 1000, 2000)
_LONG_SIZES = (500, 2000, 8000, 32_000, 128_000)
_SHARE_FOR_D = 40  # D̃ is slow and varies little, so it gets only 1/40 of the replications


def _k(n: int) -> int:
    """Return k = n^(2/3), which grows with the sample size n while k/n falls to 0."""
    return round(n ** (2 / 3))


def recovery(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Tabulate how often the learned λ tree is the true maximum tree, by model and sample size.

    This checks Proposition 5. The samples have the paper's Fréchet noise. The column `is_right` is
    the share of the samples whose tree is right.
    """
    rows = []
    for name, law, tree in (
        ("Γ₁, a star", GAMMA_1, STAR),
        ("Γ₂, which is no tree", GAMMA_2, LINE),
        ("Three families on a line", MIXED, LINE),
    ):
        true_edges = {frozenset(law.positions(edge)) for edge in tree}
        for n in _SIZES:
            is_right = []
            for _ in range(settings.replications):
                sample = law.draw(n, rng) + frechet_noise((n, len(NODES)), rng=rng)
                learned = learn_tree(Ranks(sample, NODES), "lambda", _k(n)).pairs
                is_right.append(set(map(frozenset, learned)) == true_edges)
            rows.append((name, n, _k(n), len(is_right), *mean_and_error(np.array(is_right))))
    return pd.DataFrame(rows, columns=["model", "n", "k", "replications", "found", "found_se"])


def supremum(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Tabulate the mean estimate of D̃ beside its limit, by model and sample size.

    The estimate is the largest |fitted ℓ − empirical ℓ| over the pairs that no edge joins (Section
    4.3). The fit has Hüsler–Reiss edges on a given tree.
    """
    rows = []
    for name, law, tree in (
        ("Γ₁ on its star", GAMMA_1, STAR),
        ("Γ₁ on the line", GAMMA_1, LINE),
        ("Γ₂ on the star", GAMMA_2, STAR),
    ):
        limit = _largest_gap(law, law.tree_approximation(tree))
        for n in _LONG_SIZES:
            estimates = []
            for _ in range(max(settings.replications // _SHARE_FOR_D, 2)):
                ranks = Ranks(law.draw(n, rng), NODES)
                fit = fit_ranks(ranks, Options(k=_k(n), tree=list(tree)), checked=False)
                estimates.append(supremum_distance(fit.model, ranks, _k(n)))
            rows.append(
                (name, n, _k(n), len(estimates), *mean_and_error(np.array(estimates)), limit)
            )
    columns = ["model", "n", "k", "replications", "estimate", "estimate_se", "limit"]
    return pd.DataFrame(rows, columns=columns)


def _largest_gap(law: MaxStable, tree: TreeModel) -> float:
    """Return the largest |ℓ_law − ℓ_tree| on the unit square, over the pairs that no edge joins.

    Both functions are symmetric and homogeneous in a pair, so the points (1, w) are enough.
    """
    w: Array = np.linspace(0, 1, 201)
    pairs = np.argwhere(non_edges(tree.pairs, len(NODES)))
    points = [{NODES[a]: np.ones(len(w)), NODES[b]: w} for a, b in pairs]
    return max(np.abs(law.stdf(point) - tree.stdf(point)).max() for point in points)

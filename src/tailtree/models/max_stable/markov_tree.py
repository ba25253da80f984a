"""Draws of the Markov tree Y of the paper's Definition 2, one edge at a time.

On an edge, (Y_a, Y_b) is max-stable with unit Fréchet margins. Differentiating its distribution
function in the first argument gives

    P(Y_b ≤ y | Y_a = x) = P(x M ≤ y) · exp(1/x − ℓ(1/x, 1/y)),

with M the edge's increment. So Y_b is the larger of x M and an independent variable whose
distribution function is the second factor.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import elementwise

from tailtree._common import Array
from tailtree.models.families.family import Family
from tailtree.models.graph import Pair, walk


def draw_markov_tree(
    pairs: Sequence[Pair], laws: Sequence[Family], n: int, rng: np.random.Generator
) -> Array:
    """Draw n rows of the Markov tree whose edges `pairs` have the bivariate max-stable `laws`.

    The margins are unit Fréchet. Given its parent's value x, a child is the larger of x M, where M
    is the edge's increment, and an independent innovation (the paper's Definition 2).
    """
    draws = np.empty((len(pairs) + 1, n))
    draws[0] = 1 / rng.standard_exponential(n)
    for parent, child, e in walk(pairs):
        law = laws[e] if pairs[e][0] == parent else laws[e].reversed()
        carried = draws[parent] * law.sample_increments(n, rng=rng)
        draws[child] = np.maximum(carried, _innovations(law, draws[parent], rng))
    return draws.T


def _innovations(law: Family, given: Array, rng: np.random.Generator) -> Array:
    """Draw a child's innovation in a max-stable Markov tree, for each parent's value x in `given`.

    The innovation has the distribution function exp(1/x − ℓ(1/x, 1/y)) in y. It is drawn by
    inversion: solve ℓ(1/x, s) − 1/x = E for s = 1/y, where E is standard exponential.
    """

    def excess(s: Array, rate: Array, total: Array) -> Array:
        """Return ℓ(rate, s) − total, whose root in s is the reciprocal of the innovation."""
        return law.stdf(rate, s) - total

    rate = 1 / given
    exponential = rng.standard_exponential(len(given))
    total = rate + exponential
    # max(a, s) ≤ ℓ(a, s) ≤ a + s brackets the root, with room for rounding at both ends.
    solution = elementwise.find_root(
        excess, (exponential / 2, 2 * total), args=(rate, total), tolerances={"xrtol": 1e-10}
    )
    return 1 / solution.x

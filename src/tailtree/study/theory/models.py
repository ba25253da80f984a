"""The laws and trees that the checks use."""

import numpy as np

from tailtree.models.families import built_in
from tailtree.models.families.family import Family
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel

NODES = (1, 2, 3, 4)
LINE, STAR = ((1, 2), (2, 3), (3, 4)), ((1, 2), (1, 3), (1, 4))
GAMMA_1 = HuslerReiss([[0, 4, 4, 4], [4, 0, 8, 8], [4, 8, 0, 8], [4, 8, 8, 0]], nodes=NODES)
GAMMA_2 = HuslerReiss([[0, 4, 8, 16], [4, 0, 4, 8], [8, 4, 0, 4], [16, 8, 4, 0]], nodes=NODES)
PSI_1 = AsymmetricLogistic([0.8, 0.7, 0.4, 0.2], nodes=NODES)
MIXED = TreeModel(
    {
        (1, 2): built_in.Logistic(0.4),
        (2, 3): built_in.AsymmetricLogistic(0.3, 0.9, 0.6),
        (3, 4): built_in.NegativeLogistic(1.5),
    }
)
# The example after Proposition 3: Y_j = max(Y_2, ε_j) / 2 for j = 1 and 3.
EQUALITY = TreeModel({(1, 2): built_in.MaxLinear(0.5, 1), (2, 3): built_in.MaxLinear(1, 0.5)})


def random_edge(rng: np.random.Generator) -> Family:
    """Draw a bivariate law from one of the six families, with λ anywhere from near 0 to near 1."""
    alpha, shares = rng.uniform(0.1, 0.95), rng.uniform(0.1, 1, 2)
    laws = (
        built_in.HuslerReiss(20 * alpha**3),
        built_in.Logistic(alpha),
        built_in.NegativeLogistic(0.3 / alpha),
        built_in.MaxLinear(*shares),
        built_in.ExtremalT(1 - alpha**2, rng.uniform(1, 6)),
        built_in.AsymmetricLogistic(alpha, *shares),
    )
    return laws[rng.integers(len(laws))]

"""The paper's estimators of the edges of a tree, as parts of a study.

These say what one fit is. A run gets the same numbers from `simulation.replication`, which fits all
edges, trees and k of a sample at once.
"""

from typing import Any

import pandas as pd

from tailtree._common import Edge
from tailtree.study.parts import registry


@registry.estimator
def moments(sample: pd.DataFrame, k: int, tree: list[Edge], family: str, powers: Any = None) -> Any:
    return _fit(sample, k, tree, family, "moments", powers=powers)


@registry.estimator
def m(
    sample: pd.DataFrame,
    k: int,
    tree: list[Edge],
    family: str,
    powers: Any = None,
    omega: Any = None,
) -> Any:
    return _fit(sample, k, tree, family, "m", powers=powers, omega=omega)


@registry.estimator
def wls(
    sample: pd.DataFrame,
    k: int,
    tree: list[Edge],
    family: str,
    points: Any = None,
    omega: Any = None,
) -> Any:
    return _fit(sample, k, tree, family, "wls", points=points, omega=omega)


def _fit(sample: pd.DataFrame, k: int, tree: Any, family: Any, method: Any, **tuning: Any) -> Any:
    from tailtree.analysis.pipeline.fitting import fit  # slow to import
    from tailtree.estimation.edges.estimators import Estimator

    return fit(sample, k, tree=tree, family=family, estimator=Estimator(method, **tuning))

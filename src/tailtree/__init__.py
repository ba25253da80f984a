"""Multivariate extreme value models on Markov trees (Hu, Peng and Segers 2024).

The names below load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Analysis": "analysis.with_margins",
    "AsymmetricLogistic": "models.asymmetric_logistic",
    "DataWarning": "_common",
    "Estimator": "estimation.estimators",
    "Fit": "analysis.fit",
    "HuslerReiss": "models.husler_reiss",
    "TreeModel": "models.tree",
    "analyse": "analysis.pipeline",
    "approximation_error": "models.approximation",
    "decluster": "margins.declustering",
    "empirical_stdf": "estimation.empirical",
    "empirical_tail_dependence": "estimation.empirical",
    "example_river": "study.cases.synthetic",
    "extremal_variogram": "estimation.empirical",
    "fit": "analysis.fit",
    "fit_gpd": "margins.gpd",
    "frechet_noise": "models.sampling",
    "kendall_tau": "estimation.empirical",
    "load": "analysis.loading",
    "read_table": "io.table",
    "stability": "analysis.stability",
}
_MODULES = ("families", "plots", "study")
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"tailtree.{name}")
    if name in _HOMES:
        return getattr(import_module(f"tailtree.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'tailtree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

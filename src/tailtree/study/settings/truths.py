"""The true model of a replication, which is one of tailtree's or any object that draws samples."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from msgspec import structs

from tailtree._common import Array, Node, listing
from tailtree.models.dependence import Dependence
from tailtree.models.graph import Pair, index_edges
from tailtree.study.parts.calling import call_part, exit_as_error
from tailtree.study.parts.registry import PARTS
from tailtree.study.parts.requests import Use
from tailtree.study.settings.models import build_model, fastest_sampler, reference_tree, scaled
from tailtree.study.settings.scenarios import ModelSpec
from tailtree.study.settings.stored_models import model_in


@dataclass(frozen=True)
class Truth:
    """The true model of a replication, with the names of its nodes."""

    model: Any  # what a part gets as `truth`
    nodes: tuple[Node, ...]

    @cached_property
    def tree(self) -> list[Pair] | None:
        """The true tree as pairs of node positions, or None if the model has none.

        A model from outside tailtree has one if its attribute `edges` forms a spanning tree.
        """
        if isinstance(self.model, Dependence):
            return reference_tree(self.model)
        with suppress(AttributeError, TypeError, ValueError):
            return index_edges(self.model.edges, self.nodes)
        return None

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw an array (n, d) from the true model. Samples from a user's code are checked."""
        if self._exact_sampler is not None:
            return self._exact_sampler.draw(n, rng)
        maker = f"{type(self.model).__name__}.sample"
        return checked_sample(call_sample(self.model, n, rng), n, self.nodes, maker)

    @cached_property
    def _exact_sampler(self) -> Dependence | None:
        """The tailtree model to sample from, or None if a user's `sample` method must be used."""
        return None if has_custom_sampling(self.model) else fastest_sampler(self.model)


def make_truth(spec: ModelSpec, scale: float, seed: np.random.SeedSequence) -> Truth:
    """Build the true model that `spec` describes, with its variogram multiplied by `scale`.

    The seed matters only for a model that is drawn anew in each replication.
    """
    if spec.plugin:
        model = plugin_model(spec.plugin, seed)
        if scale != 1 and has_custom_sampling(model):
            raise ValueError("scale cannot change a model that draws its own samples")
        model = scaled(model, scale)
    elif spec.random and spec.is_redrawn:
        recipe = structs.replace(spec.random, seed=int(seed.generate_state(1, np.uint64)[0]))
        model = build_model(ModelSpec(random=recipe), scale)
    else:
        model = build_model(spec, scale)
    nodes = model.nodes if isinstance(model, Dependence) else spec.nodes or ()
    if spec.nodes and len(nodes) != len(spec.nodes):
        raise ValueError(
            f"the model has {len(nodes)} nodes in one draw and {len(spec.nodes)} in another; "
            "make their number an argument, so that it can be an axis"
        )
    return Truth(model, tuple(nodes))


def plugin_model(use: Use, seed: np.random.SeedSequence) -> Any:
    """Call the user's model function that `use` names, and return the model that it builds.

    That is a tailtree model (taken out of a `Fit` if need be), or any object with a method
    `sample`. Anything else raises TypeError. The seed is used only if the function takes `rng`.
    """
    part = PARTS["model"][use.name]
    if "rng" in use.asks:
        result = call_part(part, use.arguments, {}, seed).result
    else:  # no seed is set, so that a function that uses the global generators is detected
        with exit_as_error():
            result = part.function(**deepcopy(use.arguments))
    is_foreign = not type(result).__module__.startswith("tailtree.")
    is_table = isinstance(result, pd.DataFrame | pd.Series)  # whose method `sample` picks rows
    if is_foreign and not is_table and callable(getattr(result, "sample", None)):
        return result
    model = model_in(result)
    if model is None:
        raise TypeError(
            f"{part} returned {type(result).__name__}, which is neither a model of tailtree's nor "
            "an object with the method sample(n, rng)"
        )
    return model


def has_custom_sampling(model: Any) -> bool:
    """Return whether a model is sampled by a user's code, so that its law is unknown to tailtree.

    That holds for a class from outside tailtree, or a subclass that overrides `sample` or `draw`.
    """
    if not isinstance(model, Dependence):
        return True
    modules = (getattr(method, "__module__", "") for method in (model.sample, model.draw))
    return not all(module.startswith("tailtree.") for module in modules)


def call_sample(model: Any, n: int, rng: np.random.Generator) -> Any:
    """Call a user's `model.sample` for n rows, passing `rng` by keyword or position as needed."""
    parameters = list(inspect.signature(model.sample).parameters.values())
    positional = [p for p in parameters if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    with exit_as_error():
        if len(positional) < 2 or "rng" in [p.name for p in parameters]:
            return model.sample(n, rng=rng)
        return model.sample(n, rng)


def columns_of(sample: Any) -> list[Node]:
    """Return the node names of a sample: a DataFrame's columns, or 1 to d for a bare array."""
    if isinstance(sample, pd.DataFrame):
        return list(sample.columns)
    if np.ndim(sample) != 2:
        raise ValueError(f"a sample must be a table of rows, and not {type(sample).__name__}")
    return list(range(1, np.shape(sample)[1] + 1))


def checked_sample(sample: Any, n: int, nodes: Sequence[Node], maker: object) -> Array:
    """Return a plugin's sample as a float array (n, d), with its columns in the order of `nodes`.

    Raise ValueError, naming the `maker`, for a wrong shape or columns, or values not finite.
    """
    if np.shape(sample) != (n, len(nodes)):
        raise ValueError(
            f"{maker} returned {type(sample).__name__} of shape {np.shape(sample)}, "
            f"but a sample needs {n} rows and {len(nodes)} columns"
        )
    if isinstance(sample, pd.DataFrame):
        if set(sample.columns) == set(nodes):
            sample = sample[list(nodes)]
        elif list(sample.columns) != list(range(len(nodes))):  # as made from a bare array
            raise ValueError(
                f"{maker} returned the columns {listing(sample.columns)}, "
                f"but the model has the nodes {listing(nodes)}"
            )
    values = np.array(sample, dtype=float, order="C")
    if not np.isfinite(values).all():
        raise ValueError(f"{maker} returned values that are missing or infinite")
    return values

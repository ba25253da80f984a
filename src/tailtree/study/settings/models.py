"""The models that a config can name. Nodes are 1 to d unless a model names its own."""

from collections.abc import Iterable, Sequence
from typing import Any, assert_never

import numpy as np
import pandas as pd
from msgspec import structs

from tailtree._common import Array, name_order
from tailtree.estimation.trees.spanning_tree import possible_edges, prim
from tailtree.models.dependence import Dependence
from tailtree.models.families import built_in
from tailtree.models.families.family import Family, make_family
from tailtree.models.graph import Pair
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss, variogram_of
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree
from tailtree.study.parts import registry
from tailtree.study.settings.scenarios import Law, ModelSpec, Name, Recipe, Rows

Nodes = Sequence[Name] | None
EDGE_COLUMNS = ["a", "b", "tail_dependence", "label"]  # of true_tree.csv


@registry.model
def variogram(matrix: Rows, nodes: Nodes = None) -> HuslerReiss:
    """Build the Hüsler–Reiss model with this variogram matrix, on `nodes` or else on 1 to d."""
    return HuslerReiss(matrix, nodes=nodes or range(1, len(matrix) + 1))


@registry.model
def psi(values: Sequence[float], nodes: Nodes = None) -> AsymmetricLogistic:
    """Build the asymmetric logistic model with these ψ values, on `nodes` or else on 1 to d."""
    return AsymmetricLogistic(values, nodes=nodes or range(1, len(values) + 1))


@registry.model
def tree(
    edges: Sequence[Law], latent: Iterable[Name] = (), nu: float | None = None, nodes: Nodes = None
) -> OnTree:
    """Build a tree model from a config's edges, each a dict of the ends a, b and the parameters.

    The tree is max-stable unless `nu` is given. Then it is a Student tree with a correlation rho on
    each edge, and `nu` degrees of freedom on each edge that sets none. `latent` nodes are hidden.
    """
    by_ends: dict[Any, Law] = {(edge["a"], edge["b"]): edge for edge in edges}
    if len(by_ends) < len(edges):
        ends = [(edge["a"], edge["b"]) for edge in edges]
        raise ValueError(f"the edge {max(ends, key=ends.count)} stands twice")
    names = nodes or sorted({node for ends in by_ends for node in ends}, key=name_order)
    if nu is None:
        laws = {ends: edge_law(edge) for ends, edge in by_ends.items()}
        return TreeModel(laws, nodes=names, latent=latent)
    for edge in edges:
        if set(edge) - {"nu"} != {"a", "b", "rho"}:
            raise ValueError(f"with nu, each edge stands once and has a, b and rho; not {edge}")
    rho = {ends: float(edge["rho"]) for ends, edge in by_ends.items()}
    by_node = {edge["a"]: float(edge.get("nu", nu)) for edge in edges}
    return StudentTree(rho, by_node, nodes=names, latent=latent)


@registry.model
def random(**recipe: Any) -> Dependence:
    """Draw a random Hüsler–Reiss model from the fields of a `Recipe`, such as kind, d and seed."""
    return build_model(_draw(Recipe(**recipe)))


def build_model(spec: ModelSpec, scale: float = 1.0) -> Dependence:
    """Build the model that `spec` describes, with every Hüsler–Reiss γ multiplied by `scale`."""
    if spec.random:
        model = random(**structs.asdict(spec.random))
    elif spec.variogram:
        model = variogram(spec.variogram, spec.nodes)
    elif spec.psi:
        model = psi(spec.psi, spec.nodes)
    else:
        model = tree(spec.tree or (), spec.latent, spec.nu, spec.nodes)
    return scaled(model, scale)


def scaled(model: Any, scale: float) -> Any:
    """Return a Hüsler–Reiss model with its variogram multiplied by `scale`; 1 suits any model."""
    if scale == 1:
        return model
    if variogram_of(model) is None:
        raise ValueError("scale multiplies γ, so it needs a Hüsler–Reiss model")
    if isinstance(model, TreeModel):
        return model.with_parameters({i: scale * p.value for i, p in enumerate(model.parameters)})
    return HuslerReiss(scale * variogram_of(model), nodes=model.nodes)


def model_note(spec: ModelSpec) -> str:
    """Return "stand-in" if the config marks the model as a substitute for another, and else "".

    Tables and figures show this note.
    """
    return "stand-in" if spec.stand_in else ""


def edge_law(entry: Law) -> Family:
    """Build the bivariate law of a config's edge from its family (by default Hüsler–Reiss).

    Every key other than the ends "a" and "b" and "family" is a parameter.
    """
    parameters = {key: value for key, value in entry.items() if key not in ("a", "b", "family")}
    return make_family(str(entry.get("family", built_in.HuslerReiss.name)), parameters)


def fastest_sampler(model: Dependence) -> Dependence:
    """Return an equivalent model that is faster to sample from, or else the model itself.

    A tree of Hüsler–Reiss edges is converted to the full Hüsler–Reiss model with its variogram.
    """
    gamma = variogram_of(model)
    if isinstance(model, TreeModel) and gamma is not None:
        return HuslerReiss(gamma, nodes=model.nodes)
    return model


def reference_tree(model: Dependence) -> list[Pair] | None:
    """Return the true tree that learned trees are compared with, as pairs of node positions.

    That is a tree model's edges, or for any other model the maximum spanning tree of its tail
    dependence coefficients λ. Return None if that is not unique, or if the tree has hidden nodes.
    """
    if isinstance(model, OnTree):
        return list(model.pairs) if model.spans() else None
    lambdas = model.lambda_matrix()
    pairs = prim(lambdas)
    return pairs if len(possible_edges(lambdas, pairs)[0]) == len(pairs) else None


def _draw(recipe: Recipe) -> ModelSpec:
    """Draw the parameters of a random Hüsler–Reiss model from the recipe's seed.

    "tree" attaches each node to a random earlier one, "paper-tree" draws a shape like the paper's,
    and both draw each edge's γ uniformly. "points" takes γ = distance^exponent between uniform
    points in the unit square, scaled to the recipe's mean. A random factor may then scale all γ.
    """
    assert recipe.seed is not None
    d = recipe.d
    scale = recipe_scale(recipe)
    if recipe.kind != "points":
        rng = np.random.default_rng(recipe.seed)
        if recipe.kind == "tree":
            ends = list(enumerate(rng.integers(1, np.arange(2, d + 1)).tolist(), 2))
        elif recipe.kind == "paper-tree":
            ends = _like_the_paper(d, rng)
        else:
            assert_never(recipe.kind)
        edges = zip(ends, (scale * rng.uniform(*recipe.gamma, d - 1)).tolist(), strict=True)
        return ModelSpec(tree=tuple({"a": a, "b": b, "gamma": gamma} for (b, a), gamma in edges))
    points = _lasting_uniforms(recipe.seed, 2 * d).reshape(d, 2)
    gamma = np.linalg.norm(points[:, None] - points, axis=-1) ** recipe.exponent
    gamma = gamma * recipe.mean * d * (d - 1) / gamma.sum() * scale
    return ModelSpec(variogram=tuple(map(tuple, gamma.tolist())))


def recipe_scale(recipe: Recipe) -> float:
    """Return the random factor on a random model's variogram, log-uniform on `recipe.scales`.

    It is 1 without that range. One seed gives the same factor for every kind of model.
    """
    if recipe.scales is None:
        return 1.0
    assert recipe.seed is not None
    low, high = recipe.scales
    return float(low * (high / low) ** _lasting_uniforms([recipe.seed, 1], 1)[0])


def _lasting_uniforms(seed: int | list[int], count: int) -> Array:
    """Draw uniform numbers on [0, 1) that are the same under every version of NumPy.

    NumPy guarantees the 64-bit integers of PCG64, but not what `default_rng` and its methods make
    of them. Each number here is the top 53 bits of one integer, divided by 2^53.
    """
    return (np.random.PCG64(seed).random_raw(count) >> 11) / 2**53


def _like_the_paper(d: int, rng: np.random.Generator) -> list[Pair]:
    """Draw a random tree on nodes 1 to d that shares two features with the paper's tree of Γ₄.

    By rejection from uniform Prüfer sequences, node 2 lies on the path from 1 to 3, and no path
    holds all of 1, 3 and 5. Return the edges. The code counts the nodes from 0 until then.
    """
    import networkx as nx  # slow to import

    if d < 5:
        raise ValueError("kind paper-tree needs at least 5 nodes")
    while True:
        tree = nx.from_prufer_sequence(rng.integers(0, d, d - 2).tolist())
        paths = [set(nx.shortest_path(tree, *ends)) for ends in ((0, 2), (0, 4), (2, 4))]
        if 1 in paths[0] and not any({0, 2, 4} <= path for path in paths):
            return [(b + 1, a + 1) for a, b in sorted(tree.edges)]


def reference_edges(model: Dependence) -> pd.DataFrame:
    """Tabulate the edges of a model's true tree, with their tail dependence λ and a plot label.

    The label shows ρ for a Student tree, γ for Hüsler–Reiss, and otherwise λ. The table is empty if
    the model has no unique tree on its observed nodes.
    """
    gamma = variogram_of(model)
    lambdas = model.lambda_matrix()

    def label(a: int, b: int) -> str:
        if isinstance(model, StudentTree):
            return f"ρ {model.correlation[a, b]:.2f}"
        return f"λ {lambdas[a, b]:.2f}" if gamma is None else f"γ {gamma[a, b]:.2g}"

    pairs = reference_tree(model) or []
    rows = [(model.nodes[a], model.nodes[b], lambdas[a, b], label(a, b)) for a, b in pairs]
    return pd.DataFrame(rows, columns=EDGE_COLUMNS)


def has_noisy_truth(model: Dependence) -> bool:
    """Return whether true exceedance probabilities can be computed for this model plus noise.

    The integral over the noise needs trivariate margins in closed form.
    """
    if isinstance(model, TreeModel):
        return model.all_husler_reiss
    return isinstance(model, HuslerReiss | AsymmetricLogistic)

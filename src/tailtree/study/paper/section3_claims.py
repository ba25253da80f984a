"""What the text of Sections 2 to 4 says of its examples, tried on the library's models.

A statement about a whole family is tried on a grid of its members, which could refute it but
does not prove it.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.models.families.built_in import MaxLinear
from tailtree.models.max_stable.approximation import approximation_error
from tailtree.models.max_stable.recursion import tree_tail_dependence
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.paper.closed_forms import Tree, distance, edge_sum, long_paths, path_lambda
from tailtree.study.paper.table1 import four_node_trees, tree_edges
from tailtree.study.paper.verdicts import Ledger, Outcome
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec

_ROUNDING = 1e-9  # values this close count as tied
_NUMERICAL = 1e-6  # the accuracy of the recursion for ℓ
_TREES = {
    f"{structure} {'-'.join(map(str, order))}": tuple(tree_edges(structure, order))
    for structure, order in four_node_trees()
}
_PSI_GRID = list(combinations_with_replacement((1, 0.8, 0.6, 0.4, 0.2, 0), 4))  # each falls
_GAMMA_GRID = (0.1, 0.3, 1, 2, 3, 4, 6, 8, 12, 16, 30)
_POINTS = np.array(list(product((0.3, 1), repeat=4)))  # where two ℓ are compared


class _Example:
    """One of the laws in Table 1, with our S and D of each tree.

    `maximum` names the trees with the largest sum S of λ over their edges. `closest` names those
    with the least error D in the λ of the other pairs.
    """

    def __init__(self, spec: ModelSpec, rows: pd.DataFrame) -> None:
        self.spec = spec
        self.law: Any = build_model(spec)
        names = rows["structure"] + " " + rows["tree"]
        self.S, self.D = (rows[key].set_axis(names) for key in "SD")
        self.maximum = list(names[_at_best(-self.S.to_numpy())])
        self.closest = list(names[_at_best(self.D.to_numpy())])

    def on(self, tree: str) -> TreeModel:
        """Return the law's tree approximation on a named tree, such as "line 1-2-3-4"."""
        return self.law.tree_approximation(_TREES[tree])


def compare_claims(
    ledger: Ledger, table: pd.DataFrame | None, specs: Mapping[str, ModelSpec]
) -> None:
    """Add a verdict on each claim of Sections 2 to 4 to the ledger.

    `table` is our Table 1, or None if it did not run, and `specs` has its laws by name.
    """
    examples = {}
    if table is not None:
        for name, rows in table.groupby("model"):
            if specs[name].psi or specs[name].variogram:
                examples[name] = _Example(specs[name], rows)
    for item, criterion, names, attempt in _CLAIMS:
        ran = table is not None and set(names) <= set(examples)
        outcome = attempt(*(examples[name] for name in names)) if ran else None
        if outcome and "gamma3" in names and not outcome.met:
            outcome = outcome._replace(misprint=_column_is_misprinted(ledger, "gamma3"))
        ledger.claim(item, criterion, outcome)


def _column_is_misprinted(ledger: Ledger, name: str) -> bool:
    """Say whether every S and D of the model `name` in Table 1 has the verdict "misprint"."""
    cells = [row for row in ledger.rows if row["item"].endswith((f"{name} S", f"{name} D"))]
    return {row["verdict"] for row in cells} == {"misprint"}


def _at_best(values: Array) -> Array:
    """Mark the values that equal the minimum, up to rounding."""
    return values <= values.min() + _ROUNDING


def _equal(gap: float, what: str) -> Outcome:
    """Judge the claim that two quantities, named in `what`, are equal, given their distance."""
    words = "agree" if gap < _NUMERICAL else f"differ by {gap:.2g}"
    return Outcome(gap < _NUMERICAL, f"{what} {words}.")


def _chain(*psi: float) -> tuple[float, float, float]:
    """Return λ₁₂, λ₂₃ and λ₁₃ of a max-linear Markov chain on three nodes."""
    model = TreeModel({(0, 1): MaxLinear(*psi[:2]), (1, 2): MaxLinear(*psi[1:])})
    strengths = model.lambda_matrix()
    return strengths[0, 1], strengths[1, 2], strengths[0, 2]


def _upper_equality() -> Outcome:
    """Try the paper's example of equality in Proposition 3: λ₁₂ = λ₂₃ = λ₁₃ = 1/2."""
    return _equal(max(abs(value - 0.5) for value in _chain(0.5, 1, 0.5)), "The three λ and 1/2")


def _lower_equality() -> Outcome:
    """Try the claim that λ₁₃ = λ₁₂ λ₂₃, the lower bound of Proposition 3, if increments are ≤ 1."""
    first, second, ends = _chain(1, 0.6, 0.3)  # increments of at most 1
    return _equal(abs(ends - first * second), "λ of the ends and the product")


def _overestimates(example: _Example) -> Outcome:
    """Try the claim that the approximation on the line 1-2-3-4 overstates λ of nodes 1 and 4."""
    tree_lambda, true_lambda = (
        law.lambda_matrix()[0, 3] for law in (example.on("line 1-2-3-4"), example.law)
    )
    return Outcome(
        bool(tree_lambda > true_lambda),
        f"The tree has {tree_lambda:.3f}, and the law {true_lambda:.3f}.",
    )


def _is_maximum(example: _Example, tree: str) -> Outcome:
    """Try the claim that this tree has the largest sum S of λ over its edges."""
    evidence = (
        f"S is {example.S[tree]:.3g} there, "
        f"and {example.S.max():.3g} at {', '.join(example.maximum)}."
    )
    return Outcome(tree in example.maximum, evidence)


def _named_maximum(example: _Example) -> Outcome:
    """Try the text's claim that the line 3-1-2-4 is a maximum tree under Ψ₃.

    If it fails although our S equals the closed form, the text contradicts the paper's Table 1, and
    the claim counts as a misprint.
    """
    outcome = _is_maximum(example, "line 3-1-2-4")
    right = (
        abs(example.S["line 3-1-2-4"] - edge_sum(example.spec, _TREES["line 3-1-2-4"])) < _NUMERICAL
    )
    return outcome._replace(misprint=right)


def _maximum_but_not_closest(example: _Example) -> Outcome:
    """Try the claim that some tree with the largest edge sum S does not have the least error D."""
    trees = [tree for tree in example.maximum if tree not in example.closest]
    return Outcome(bool(trees), f"Such trees: {', '.join(trees) or 'none'}.")


def _is_closest(example: _Example, tree: str) -> Outcome:
    """Try the claim that this tree has the least approximation error D."""
    evidence = (
        f"D is {example.D[tree]:.3g} there, "
        f"and {example.D.min():.3g} at {', '.join(example.closest)}."
    )
    return Outcome(tree in example.closest, evidence)


def _closest_is_no_maximum(example: _Example) -> Outcome:
    """Try the claim that no tree with the least error D has the largest edge sum S."""
    evidence = (
        f"S is {example.S[example.closest].max():.3f} there, and at most {example.S.max():.3f}."
    )
    return Outcome(not set(example.closest) & set(example.maximum), evidence)


def _supremum_is_larger(*examples: _Example) -> Outcome:
    """Try the claim that the supremum distance D̃ between the two ℓ is at least the error D."""
    errors = [approximation_error(e.law, e.on("line 1-2-3-4")) for e in examples]
    pairs = ", ".join(f"{error.D_sup:.3f} and {error.D:.3f}" for error in errors)
    return Outcome(all(e.D_sup > e.D - _NUMERICAL for e in errors), f"They are {pairs}.")


def _are_variograms(*examples: _Example) -> Outcome:
    """Try the claim that each matrix Γ is a valid variogram.

    That holds if Σ_ij = (Γ_1i + Γ_1j − Γ_ij) / 2, for i, j > 1, is positive definite.
    """
    gammas = (np.array(e.spec.variogram, float) for e in examples)
    least = min(np.linalg.eigvalsh(g[:1, 1:] + g[1:, :1] - g[1:, 1:])[0] / 2 for g in gammas)
    return Outcome(bool(least > 0), f"The least eigenvalue of their Σ is {least:.2g}.")


def _lambda_formula(*examples: _Example) -> Outcome:
    """Try the claim that an example's formula for λ on a tree equals the general recursion."""
    gaps = []
    for example, tree in product(examples, ("line 2-1-4-3", "star 3-4-1-2")):
        model = example.on(tree)
        by_recursion = tree_tail_dependence(model.pairs, model.laws)
        paths = long_paths(_TREES[tree])
        gaps += [
            abs(by_recursion[p[0] - 1, p[-1] - 1] - path_lambda(example.spec, p)) for p in paths
        ]
    return _equal(max(gaps), "The formula and the recursion")


def _exact_where_d_vanishes(example: _Example) -> Outcome:
    """Try the claim that the tree approximation equals the law on every tree whose error D is 0."""
    trees = list(example.D.index[example.D < _ROUNDING])
    if not trees:
        return Outcome(False, f"D is at least {example.D.min():.3g}.")
    if example.spec.variogram:  # it fixes the law, and is exact where ℓ on four nodes is not
        gap = max(
            np.abs(example.on(tree).variogram - example.law.variogram).max() for tree in trees
        )
        return _equal(float(gap), f"On {', '.join(trees)}, the two variograms")
    gap = max(
        np.abs(example.on(tree).stdf(_POINTS) - example.law.stdf(_POINTS)).max() for tree in trees
    )
    return _equal(float(gap), f"On {', '.join(trees)}, the two ℓ")


def _best_trees(spec: ModelSpec, trees: list[Tree]) -> tuple[Array, Array]:
    """Return two masks: the trees with the largest edge sum S, and those with the least error D."""
    sums, errors = (np.array([f(spec, tree) for tree in trees]) for f in (edge_sum, distance))
    return _at_best(-sums), _at_best(errors)


def _on_a_grid(results: Iterator[bool]) -> Outcome:
    """Judge a claim about a family from its truth for each law on a grid. It must hold for all."""
    holds = list(results)
    return Outcome(all(holds), f"It holds for {sum(holds)} of {len(holds)} laws on a grid.")


def _three_nodes() -> Iterator[bool]:
    """Yield, for each 3 × 3 variogram on a grid, whether the trees of largest S have least D."""
    trees: list[Tree] = [((1, 2), (1, 3)), ((1, 2), (2, 3)), ((1, 3), (2, 3))]
    for a, b, c in combinations_with_replacement(_GAMMA_GRID, 3):
        if c**0.5 < a**0.5 + b**0.5:  # otherwise it is no variogram
            spec = ModelSpec(variogram=((0, a, b), (a, 0, c), (b, c, 0)))
            yield np.array_equal(*_best_trees(spec, trees))


def _psi_grid(check: Callable[[Array, Array], Any]) -> Outcome:
    """Try a claim on a grid of asymmetric logistic laws on four nodes.

    `check` gets the masks of the trees with the largest edge sum S and with the least error D.
    """
    trees = list(_TREES.values())
    return _on_a_grid(bool(check(*_best_trees(ModelSpec(psi=psi), trees))) for psi in _PSI_GRID)


def _neither_unique(example: _Example) -> Outcome:
    """Try the claim that several trees have the least error D, and several the largest sum S."""
    evidence = (
        f"{len(example.closest)} trees have the least D, and {len(example.maximum)} the largest S."
    )
    return Outcome(min(len(example.closest), len(example.maximum)) > 1, evidence)


_STAR = list(_TREES).index("star 1-2-3-4")
_GRID = "for every law on a grid"
# item, criterion, the models it rests on, how to try it
_CLAIMS: list[tuple[str, str, tuple[str, ...], Callable[..., Outcome]]] = [
    (
        "Section 2.2: the example has equality in the upper bound of Proposition 3",
        "exact",
        (),
        _upper_equality,
    ),
    (
        "Section 2.2: increments of at most 1 give equality in its lower bound",
        "exact",
        (),
        _lower_equality,
    ),
    (
        "Section 3.2: under gamma2 line 1-2-3-4 overstates λ of nodes 1 and 4",
        "exact",
        ("gamma2",),
        _overestimates,
    ),
    ("Section 3.2: under psi3 line 3-1-2-4 is a maximum tree", "exact", ("psi3",), _named_maximum),
    (
        "Section 3.2: under psi3 some maximum tree does not have the least D",
        "exact",
        ("psi3",),
        _maximum_but_not_closest,
    ),
    (
        "Section 3.2: under gamma3 line 2-3-1-4 has the least D",
        "exact",
        ("gamma3",),
        lambda e: _is_closest(e, "line 2-3-1-4"),
    ),
    (
        "Section 3.2: under gamma3 line 3-1-2-4 is a maximum tree",
        "exact",
        ("gamma3",),
        lambda e: _is_maximum(e, "line 3-1-2-4"),
    ),
    (
        "Section 3.2: under gamma3 the tree of least D is no maximum tree",
        "exact",
        ("gamma3",),
        _closest_is_no_maximum,
    ),
    (
        "Section 3.2: D̃ is at least D",
        "on line 1-2-3-4, under Γ₂ and Ψ₁",
        ("gamma2", "psi1"),
        _supremum_is_larger,
    ),
    (
        "Example 1: the three matrices are variograms",
        "conditionally negative definite",
        ("gamma1", "gamma2", "gamma3"),
        _are_variograms,
    ),
    (
        "Example 1: the tree approximation adds γ along paths",
        "λ within 1e-6",
        ("gamma2",),
        _lambda_formula,
    ),
    (
        "Example 1: under gamma1 D vanishes on the true tree, where the approximation is exact",
        "Γ within 1e-6",
        ("gamma1",),
        _exact_where_d_vanishes,
    ),
    (
        "Example 1: on three nodes the maximum trees are those of least D",
        _GRID,
        (),
        lambda: _on_a_grid(_three_nodes()),
    ),
    (
        "Example 2: the tree approximation has the stated λ",
        "λ within 1e-6",
        ("psi1",),
        _lambda_formula,
    ),
    (
        "Example 2: under psi3 the approximation is exact where D vanishes",
        "ℓ within 1e-6",
        ("psi3",),
        _exact_where_d_vanishes,
    ),
    (
        "Example 2: the star on the largest ψ is a maximum tree and has the least D",
        _GRID,
        (),
        lambda: _psi_grid(lambda maximum, closest: maximum[_STAR] and closest[_STAR]),
    ),
    (
        "Example 2: every tree of least D is a maximum tree",
        _GRID,
        (),
        lambda: _psi_grid(lambda maximum, closest: maximum[closest].all()),
    ),
    ("Example 2: under psi3 neither of those trees is unique", "exact", ("psi3",), _neither_unique),
    (
        "Section 4.1: under gamma1 the true tree is the only maximum tree",
        "exact",
        ("gamma1",),
        lambda e: Outcome(
            e.maximum == ["star 1-2-3-4"], f"S is largest at {', '.join(e.maximum)}."
        ),
    ),
]

"""The options of a dependence fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

from tailtree._choices import DependenceName, FamilyName, Structure, Ties
from tailtree._common import ByNode, Checked, Edge, Node, check_choice
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.edges.estimators import Estimator, Tuning
from tailtree.estimation.edges.fitting import LEAST_K
from tailtree.estimation.methods import TREE_WEIGHTS, Method, Weights
from tailtree.estimation.trees.spanning_tree import LearnedTree
from tailtree.estimation.trees.tied_trees import TreeRule
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.families.family import Family

FamilyChoice: TypeAlias = FamilyName | str | type[Family]  # any other name is a family of your own
EstimatorChoice: TypeAlias = Method | Estimator
ByEdge = ByNode  # the keys are edges (a, b)
MAX_STABLE_ONLY = ("weights", "family", "estimator")


class HasEdges(Protocol):
    """A `TreeModel` or a networkx graph."""

    @property
    def edges(self) -> Iterable[Edge]: ...


Tree: TypeAlias = Iterable[Edge] | HasEdges


@dataclass(frozen=True, kw_only=True)
class Options(Checked):
    """The arguments of `tailtree.fit`."""

    k: int | None = None
    weights: Weights = "lambda"
    family: FamilyChoice | ByEdge[FamilyChoice] = "husler-reiss"
    estimator: EstimatorChoice | ByEdge[EstimatorChoice] = "moments"
    tree: Sequence[Edge] | None = None
    k_lambda: int | None = None
    ties: Ties = "auto"
    tuning: Tuning = field(default_factory=dict)  # of named estimators, by family
    lambda_tree: TreeRule | None = None  # without it, the λ tree follows k_lambda
    learned_tree: LearnedTree | None = None  # by a study's plugin, in place of the weights
    dependence: DependenceName = "max-stable"
    structure: Structure | None = None
    latent: Sequence[Node] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("edge weight", self.weights, TREE_WEIGHTS)
        if self.tree is not None:
            object.__setattr__(self, "tree", list(getattr(self.tree, "edges", self.tree)))
        if isinstance(self.latent, str):
            object.__setattr__(self, "latent", [self.latent])
        if len(self.latent) and self.tree is None:
            raise ValueError(
                "latent names nodes of a given tree; give the tree too, or learn hidden nodes "
                "with the structure 'latent'"
            )
        if self.dependence not in ("max-stable", "auto"):
            for name in MAX_STABLE_ONLY:
                if getattr(self, name) != getattr(Options, name):
                    raise ValueError(f"{name} applies to the max-stable dependence; leave it out")
        if self.has_hidden and self.family not in (HuslerReiss, HuslerReiss.name):
            raise ValueError("hidden nodes need the family husler-reiss, whose γ adds along paths")
        if self.has_hidden and self.estimator != "moments":
            raise ValueError(
                "a tree with hidden nodes has its own estimator; leave that option out"
            )

    @property
    def has_hidden(self) -> bool:
        return self.structure == "latent" or len(self.latent) > 0

    @property
    def may_be_latent(self) -> bool:
        """Whether hidden nodes could be learnt with these options."""
        usual = self.family in (HuslerReiss, HuslerReiss.name) and self.estimator == "moments"
        return usual and self.tree is None

    @property
    def may_be_student(self) -> bool:
        return all(getattr(self, name) == getattr(Options, name) for name in MAX_STABLE_ONLY)

    def for_a_resample(self, all_rows: bool) -> "Options":
        """A named tree belongs to its own sample, and so does a k that stands for all its rows."""
        rule = self.lambda_tree and replace(self.lambda_tree, named=None)
        return replace(self, lambda_tree=rule, k=None if all_rows else self.k)

    def as_fitted(self, kind: str, hidden: bool) -> "Options":
        """Fix the choices that "auto" left to the data."""
        if self.dependence != "auto":
            return self
        if kind == "student":
            usual = {name: getattr(Options, name) for name in MAX_STABLE_ONLY}
            return replace(self, dependence="student", **usual)
        return replace(self, dependence="max-stable", structure="latent" if hidden else "observed")

    def takes_all(self, sample: RankedSample) -> bool:
        """Whether the edges are fitted to all rows, as those of maxima are unless k says less."""
        return sample.maxima and self.k in (None, sample.n)

    def sizes(self, sample: RankedSample) -> tuple[int, int]:
        """k and k_λ, chosen if need be, and checked against the sample or its longest overlap."""
        ranks = sample.longest()
        k = ranks.default_k() if self.k is None or self.takes_all(sample) else self.k
        if k < LEAST_K:
            scarce = ranks.nodes[ranks.above_lowest.argmin()]
            cause = (
                f"the {ranks.n} complete rows, where column {scarce!r} has "
                f"{ranks.above_lowest.min()} values above its lowest, support only k = {k}"
            )
            raise ValueError(
                f"too few exceedances: {cause if self.k is None else f'k = {k}'}, "
                f"and a fit needs at least {LEAST_K}"
            )
        k = ranks.check_k(k)
        if self.k_lambda is None:
            return k, ranks.default_k_lambda()
        return k, ranks.check_k(self.k_lambda, "k_lambda")

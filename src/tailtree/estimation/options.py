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

FamilyChoice: TypeAlias = FamilyName | str | type[Family]  # Other strings name users' families.
EstimatorChoice: TypeAlias = Method | Estimator
ByEdge = ByNode  # The keys are edges (a, b).
MAX_STABLE_ONLY = ("weights", "family", "estimator")


class HasEdges(Protocol):
    """A `TreeModel` or a networkx graph."""

    @property
    def edges(self) -> Iterable[Edge]:
        """The edges (a, b) of a tree model or of a NetworkX graph."""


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
    tuning: Tuning = field(default_factory=dict)  # The arguments of named estimators, by family.
    lambda_tree: TreeRule | None = None  # If None, the λ tree follows k_lambda.
    learned_tree: LearnedTree | None = None  # A tree from a study's plugin replaces the weights.
    dependence: DependenceName = "max-stable"
    structure: Structure | None = None
    latent: Sequence[Node] = ()

    def __post_init__(self) -> None:
        """Convert `tree` and `latent` to lists, and raise ValueError for options that conflict."""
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
        """Whether the tree is to have hidden (latent) nodes, learned or named by the user."""
        return self.structure == "latent" or len(self.latent) > 0

    @property
    def may_be_latent(self) -> bool:
        """Whether hidden nodes could be learned: no tree or edge option is given."""
        has_default_edges = (
            self.family in (HuslerReiss, HuslerReiss.name) and self.estimator == "moments"
        )
        return has_default_edges and self.tree is None

    @property
    def may_be_student(self) -> bool:
        """Whether a Student tree could be fitted: all max-stable options are at their defaults."""
        return all(getattr(self, name) == getattr(Options, name) for name in MAX_STABLE_ONLY)

    def for_a_resample(self, all_rows: bool) -> "Options":
        """Return the options for refitting a resample, without those tied to the original sample.

        A tree that was named among the maximum spanning trees is dropped. So is k if the fit used
        `all_rows`, because a resample may have another number of rows.
        """
        rule = None if self.lambda_tree is None else replace(self.lambda_tree, named=None)
        return replace(self, lambda_tree=rule, k=None if all_rows else self.k)

    def as_fitted(self, kind: str, hidden: bool) -> "Options":
        """Return the options with dependence="auto" replaced by what the fit chose.

        `kind` is "student" or "max-stable", and `hidden` says whether the fit has hidden nodes.
        """
        if self.dependence != "auto":
            return self
        if kind == "student":
            defaults = {name: getattr(Options, name) for name in MAX_STABLE_ONLY}
            return replace(self, dependence="student", **defaults)
        return replace(self, dependence="max-stable", structure="latent" if hidden else "observed")

    def takes_all(self, sample: RankedSample) -> bool:
        """Return whether the edges are fitted to all rows instead of the k largest values.

        That holds for annual maxima, unless a smaller k is given.
        """
        return sample.maxima and self.k in (None, sample.n)

    def sizes(self, sample: RankedSample) -> tuple[int, int]:
        """Return (k, k_λ): the numbers of extremes for fitting the edges and learning the tree.

        Each gets its default if it is not given. Raise ValueError if the sample cannot support it.
        For data with gaps, both refer to the pair of variables that shares the most rows. If annual
        maxima are fitted to all rows, the k that is returned is the default too.
        """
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

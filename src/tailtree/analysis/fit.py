"""A fitted tree model."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd

from tailtree._choices import HowMany, JointMethod, Method, Ties, TreeOrigin, Weights
from tailtree._common import Array, ByNode, Node
from tailtree._display import Summarised
from tailtree._findings import Checks, Finding, announce
from tailtree.analysis.checks.dependence import checks_of
from tailtree.analysis.questions.checks import noisy, other_tail
from tailtree.analysis.questions.question import Question
from tailtree.analysis.saved_fits.writing import edge_records, json_text
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.io.files import write_atomically
from tailtree.models.max_stable.approximation import lambda_distance
from tailtree.models.max_stable.tree import TreeModel
from tailtree.uncertainty.covariance import Covariance
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import Interval, check_confidence
from tailtree.uncertainty.propagation import Propagation
from tailtree.uncertainty.quantity import Quantity
from tailtree.uncertainty.scales import LOGIT

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Summarised):
    """A tree model fitted to the dependence of a sample. Made by `fit` and `load`."""

    model: TreeModel | Any  #: any `OnTree`; so written that a type checker still finds `stdf`
    n: int  #: complete rows, or else the longest overlap
    k: int
    all_rows: bool = False  # whether the edges rest on every row, as for annual maxima
    k_lambda: int
    weights: Weights | TreeOrigin  #: the edge weights, or "fixed" for a given tree
    ties: Ties
    tree_tied: bool  #: whether other trees had the same total weight
    estimators: tuple[Method | JointMethod, ...]  #: the method of each edge
    flags: tuple[str, ...]  #: why an edge's normal approximation fails, or ""
    uncertainty: Covariance  #: of the edge parameters
    lambda_hat: Array  #: the empirical λ of all pairs
    shared_rows: Array | None  #: of each pair, if it was fitted to its own overlap
    checks: Checks = field(default_factory=Checks)
    misfit: bool = False  #: whether the data contradict the tree
    choice: str = ""  #: what dependence="auto" chose, and why
    rival: "Fit | None" = None  #: of the other kind, if the data do not rule it out

    @property
    def findings(self) -> pd.DataFrame:
        """What is in doubt, the gravest first: kind, stations, size, message and remedy."""
        rows = [vars(finding) for finding in self.checks.findings]
        return pd.DataFrame(rows, columns=[f.name for f in fields(Finding)]).astype({"size": float})

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings as text."""
        return tuple(map(str, self.checks.findings))

    @property
    def dependence(self) -> str:
        """The kind that was fitted: "max-stable" or "student"."""
        return self.model.kind

    @property
    def fitted_to_all_pairs(self) -> bool:
        """Or else edge by edge, as in the paper."""
        return not set(self.estimators) & set(get_args(Method))

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        if self.choice:
            yield self.choice
        yield from self._estimates()
        yield from (f"Warning: {message}" for message in self.warnings)

    def _estimates(self) -> Iterator[str | pd.DataFrame]:
        tree = "a given tree" if self.weights == "fixed" else f"a tree by {self.weights} weights"
        nodes = f"{len(self.model.nodes)} variables"
        if self.model.latent:
            nodes += f" and {len(self.model.latent)} hidden nodes"
        yield f"{nodes} on {tree}, with k = {self.k} of n = {self.n}"
        yield from self.model.description()
        yield self.edges.drop(columns="estimator")

    @property
    def edges(self) -> pd.DataFrame:
        """A row an edge: a, b, family, each parameter and its standard error, λ, and a flag."""
        rows = [
            {"a": edge.a, "b": edge.b, "family": edge.family} for edge in self.model.edge_records()
        ]
        errors = self.uncertainty.standard_errors()
        for parameter, se in zip(self.model.parameters, errors, strict=True):
            for e in parameter.edges:
                rows[e] |= {parameter.name: parameter.value, f"{parameter.name}_se": se}
        records = zip(rows, self.model.edge_records(), strict=True)
        table = pd.DataFrame([row | edge.parameters for row, edge in records])
        if table.empty:  # all the variables are independent
            table = pd.DataFrame(columns=["a", "b", "family"])
        if self.shared_rows is not None and not self.model.latent and len(table):
            table = table.assign(
                n=self._edge_rows, k=np.rint(self._shares * self._edge_rows).astype(int)
            )
        return table.assign(
            tail_dependence=self.model.edge_lambdas(),
            estimator=self.estimators,
            flag=self.flags,
        )

    @property
    def d_hat(self) -> float:
        """D̂: the sum of |model λ − empirical λ| over the unordered pairs that are no edge."""
        implied = self.model.lambda_beside(self.k_lambda / self.n)
        return float(lambda_distance(implied, self.lambda_hat, self.model.pairs))

    def covariance(self) -> pd.DataFrame:
        """The joint covariance of all edge parameters, labelled by (a, b, parameter)."""
        edges = list(self.model.edges)
        keys = [(*edges[p.edges[0]], p.name) for p in self.model.parameters]
        labels = pd.MultiIndex.from_tuples(keys, names=["a", "b", "parameter"])
        infinite = np.diag(np.where(self.uncertainty.unbounded, np.inf, 0))
        return pd.DataFrame(self.uncertainty.matrix + infinite, labels, labels)

    def tail_dependence(self) -> pd.DataFrame:
        """A row a pair: a, b, the model's λ, the empirical one, and whether it is an edge.

        If each pair used its own overlap, n is the length of that. A Student tree's λ is here
        that at the level of the empirical one, since its limit may be far lower.
        """
        a, b = np.triu_indices(len(self.model.nodes), 1)
        names = pd.Index(self.model.nodes, tupleize_cols=False)
        return pd.DataFrame(
            {
                "a": names[a],
                "b": names[b],
                "model": self.model.lambda_beside(self.k_lambda / self.n)[a, b],
                "empirical": self.lambda_hat[a, b],
                "edge": self.model.is_edge()[a, b],
            }
            | ({} if self.shared_rows is None else {"n": self.shared_rows[a, b]})
        )

    def tail_dependence_interval(self, a: Node, b: Node, *, confidence: float = 0.95) -> Interval:
        """The model's λ of two nodes, with a delta-method interval."""
        if a == b:
            raise ValueError("λ needs two different nodes")
        check_confidence(confidence)
        strength = Quantity(
            name="λ", value=lambda model: model.pair_lambda(a, b), nodes=[a, b], scale=LOGIT
        )
        return Propagation(
            strength, strength.value(self.model), self._errors, confidence
        ).interval()

    def exceedance_interval(
        self,
        probabilities: ByNode[float],
        *,
        how: HowMany = "any",
        given: ByNode[float] | None = None,
        below: ByNode[float] | None = None,
        confidence: float = 0.95,
    ) -> Interval:
        """`model.exceedance_probability` with a delta-method interval, for known margins."""
        check_confidence(confidence)
        question = Question(*self.model.question(probabilities, how, given, below))
        estimate, error = question.answer(self.model), question.sampling_error(self.model)
        found = Propagation(question.quantity, estimate, self._errors, confidence).interval()
        found = replace(found, sampling_error=error)
        announce([*self._doubts(question, found.estimate), *noisy(found.sampling_error)])
        return found

    def to_networkx(self) -> "nx.Graph":
        """The tree, with its families and parameters as edge attributes."""
        return self.model.to_networkx()

    def save(self, path: str | PathLike[str]) -> None:
        """Write plain JSON, atomically; `tailtree.load` reads it."""
        write_atomically({Path(path): self.to_json()})

    def to_json(self) -> str:
        """The text that `save` writes."""
        return json_text(self._fields())

    def _fields(self) -> dict[str, Any]:
        return {
            "nodes": self.model.nodes,
            **{key: getattr(self, key) for key in ("n", "k_lambda", "ties", "misfit", "choice")},
            **_model_fields(self),
            "rival": self.rival and _model_fields(self.rival),
            "shared_rows": self.shared_rows,
            "checks": self.checks.ran,
            "findings": [vars(finding) for finding in self.checks.findings],
            "warnings": self.warnings,
        }

    @property
    def _edge_rows(self) -> Array:
        if self.shared_rows is None:
            return np.full(len(self.flags), self.n)
        return self.shared_rows[tuple(np.transpose(self.model.pairs))].clip(1)

    @property
    def _shares(self) -> Array:
        """The k/n of each edge."""
        return np.minimum(self.k / self.n * (self.n / self._edge_rows) ** (1 / 3), 1)

    @cached_property
    def _evidence(self) -> EmpiricalLambdas:
        found = EmpiricalLambdas.of(self.lambda_hat, self.shared_rows, self.k_lambda, self.n)
        return found.from_limits() if self.all_rows else found

    def _doubts_among(self, probabilities: Mapping[Node, float]) -> list[Finding]:
        if len(probabilities) < 2:
            return []
        return checks_of(self.model).among(probabilities, self._evidence, self.checks)

    def _doubts(self, question: Question, estimate: float) -> list[Finding]:
        event = question.event
        probabilities = (
            {v: 1 - p for v, p in event.below.items()} | question.given | dict(event.levels)
        )
        beyond = other_tail(question, estimate, self.model, self._evidence)
        return self._doubts_among(probabilities) + beyond

    @property
    def _bias(self) -> Array:
        if self.uncertainty.bias is not None:
            return self.uncertainty.bias
        if self.fitted_to_all_pairs or self.all_rows:  # which allow for the level
            return np.zeros(len(self.model.parameters))
        return self.model.finite_k_bias(self.uncertainty.matrix, self._shares)

    @cached_property
    def _errors(self) -> DependenceErrors:
        ends = ("independence", "complete dependence")
        return DependenceErrors(
            model=self.model,
            covariance=replace(self.uncertainty, bias=self._bias),
            k=self.k,
            at_ends=[e for e, flag in enumerate(self.flags) if flag in ends],
            rival=self.rival._errors if self.rival else None,  # noqa: SLF001
        )


def _model_fields(fit: Fit) -> dict[str, Any]:
    edges = zip(edge_records(fit.model), fit.estimators, fit.flags, strict=True)
    return {
        "dependence": fit.dependence,
        **{key: getattr(fit, key) for key in ("k", "all_rows", "weights", "tree_tied")},
        "latent": fit.model.latent,
        "edges": [edge | {"estimator": method, "flag": flag} for edge, method, flag in edges],
        "covariance": asdict(fit.uncertainty),
        "empirical_tail_dependence": fit.lambda_hat,
    }

"""A fitted tree model."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailtree._choices import HowMany, JointMethod, Ties, TreeOrigin
from tailtree._common import Array, ByNode, Node
from tailtree._display import Summarised
from tailtree._findings import FINDING_COLUMNS, Checks, Finding, announce
from tailtree.analysis.checks.dependence import checks_of
from tailtree.analysis.questions.checks import noisy, other_tail
from tailtree.analysis.questions.question import Question
from tailtree.analysis.saved_fits.writing import edge_records, json_text
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.estimation.methods import EDGE_ESTIMATORS, Method, Weights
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

_SHOWN_ROWS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Summarised):
    """A tree model fitted to the dependence of a sample. `fit` and `load` make it.

    Attributes
    ----------
    model : TreeModel or StudentTree
        The fitted law.
    edges : DataFrame
        A row for each edge: a, b, family, each parameter with its standard error, λ, the estimator,
        and a flag that says why the normal approximation fails, if it does.
    dependence : str
        The kind that was fitted: "max-stable" or "student".
    choice : str
        What ``dependence="auto"`` chose, and why.
    rival : Fit or None
        The fit of the other kind, if "auto" could not rule it out.
    d_hat : float
        D̂, the sum of the absolute errors in λ over the unordered pairs that no edge joins.
    n : int
        The number of complete rows, or else the length of the longest overlap.
    k, k_lambda, weights, ties
        The settings that were used. ``weights`` is "fixed" for a given tree.
    tree_tied : bool
        Whether other trees had the same total weight.
    findings : DataFrame
        What is in doubt, the gravest first: kind, stations, size, message and remedy.
    warnings : tuple of str
        The findings as text.
    misfit : bool
        Whether the data contradict the tree.
    """

    model: TreeModel | Any  # any `OnTree`; this annotation lets a type checker find `stdf`
    n: int
    k: int
    all_rows: bool = False  # whether the edges rest on every row, as for annual maxima
    k_lambda: int
    weights: Weights | TreeOrigin
    ties: Ties
    tree_tied: bool
    estimators: tuple[Method | JointMethod, ...]  # the method of each edge
    flags: tuple[str, ...]  # why an edge's normal approximation fails, or ""
    uncertainty: Covariance  # of the edge parameters
    lambda_hat: Array  # the empirical λ of all pairs
    shared_rows: Array | None  # the length of each pair's overlap, if the data have gaps
    checks: Checks = field(default_factory=Checks)
    misfit: bool = False
    choice: str = ""
    rival: "Fit | None" = None

    @property
    def findings(self) -> pd.DataFrame:
        """A table of the checks' warnings, gravest first: kind, stations, size, message, remedy."""
        rows = [finding.record() for finding in self.checks.findings]
        return pd.DataFrame(rows, columns=list(FINDING_COLUMNS)).astype({"size": float})

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings of the checks, each as one text with its message and its remedy."""
        return tuple(map(str, self.checks.findings))

    @property
    def dependence(self) -> str:
        """The kind of dependence model that was fitted: "max-stable" or "student"."""
        return self.model.kind

    @property
    def fitted_to_all_pairs(self) -> bool:
        """Whether the edges were fitted jointly, and not one by one as in the paper."""
        return not set(self.estimators) & set(EDGE_ESTIMATORS)

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        """Yield the lines and tables of the printed fit: model choice, estimates and warnings."""
        if self.choice:
            yield self.choice
        yield from self._estimates()
        yield from (f"Warning: {message}" for message in self.warnings)

    def _estimates(self) -> Iterator[str | pd.DataFrame]:
        """Yield the printed description of the tree and the model, and then the table of edges."""
        tree = "a given tree" if self.weights == "fixed" else f"a tree by {self.weights} weights"
        nodes = f"{len(self.model.nodes)} variables"
        if self.model.latent:
            nodes += f" and {len(self.model.latent)} hidden nodes"
        yield f"{nodes} on {tree}, with k = {self.k} of n = {self.n}"
        yield from self.model.description()
        yield printed_edges(self)

    @property
    def _rare_level(self) -> tuple[float, str]:
        """The exceedance probability at which tail dependence is reported, and a name for it.

        A level must be stated for a model whose tail dependence weakens as the level rises.
        """
        return 1 / _SHOWN_ROWS, f"1-in-{_SHOWN_ROWS} level"

    @property
    def edges(self) -> pd.DataFrame:
        """A table of the edges: their ends, family, parameters with standard errors, λ and flag.

        λ is the tail dependence coefficient. With gaps in the data, each edge also has its n and k.
        """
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
        """D̂: the sum of |model λ − empirical λ| over the unordered pairs that no edge joins."""
        implied = self.model.lambda_matrix_at(self.k_lambda / self.n)
        return float(lambda_distance(implied, self.lambda_hat, self.model.pairs))

    def covariance(self) -> pd.DataFrame:
        """Return the joint covariance of all edge parameters.

        Returns
        -------
        DataFrame
            A square matrix labelled by (a, b, parameter). A parameter that is infinite or not
            identified has an infinite variance.

        References
        ----------
        Hu, Peng and Segers (2024), Corollary 2.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> fit.covariance().to_numpy().round(3)
        array([[0.02 , 0.016],
               [0.016, 0.091]])
        """
        edges = list(self.model.edges)
        keys = [(*edges[p.edges[0]], p.name) for p in self.model.parameters]
        labels = pd.MultiIndex.from_tuples(keys, names=["a", "b", "parameter"])
        infinite = np.diag(np.where(self.uncertainty.unbounded, np.inf, 0))
        return pd.DataFrame(self.uncertainty.matrix + infinite, labels, labels)

    def tail_dependence(self) -> pd.DataFrame:
        """Compare the model's tail dependence coefficient λ with the empirical one, for all pairs.

        A Student tree's λ is taken at the level of the empirical one, since its limit may be far
        lower.

        Returns
        -------
        DataFrame
            A row for each pair: a, b, model, empirical, and whether it is an edge. If each pair was
            fitted to its own overlap, n is the length of that.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> fit.tail_dependence().round(2)
           a  b  model  empirical   edge
        0  a  b   0.64       0.65   True
        1  a  c   0.40       0.44  False
        2  b  c   0.48       0.54   True
        """
        a, b = np.triu_indices(len(self.model.nodes), 1)
        names = pd.Index(self.model.nodes, tupleize_cols=False)
        return pd.DataFrame(
            {
                "a": names[a],
                "b": names[b],
                "model": self.model.lambda_matrix_at(self.k_lambda / self.n)[a, b],
                "empirical": self.lambda_hat[a, b],
                "edge": self.model.is_edge()[a, b],
            }
            | ({} if self.shared_rows is None else {"n": self.shared_rows[a, b]})
        )

    def tail_dependence_interval(self, a: Node, b: Node, *, confidence: float = 0.95) -> Interval:
        """Estimate the model's λ of two nodes, with a delta-method confidence interval.

        Parameters
        ----------
        a, b : hashable
            Two different nodes.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        Interval
            The estimate, its standard error and its limits.

        References
        ----------
        Hu, Peng and Segers (2024), Corollary 2.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> fit.tail_dependence_interval("a", "c")
        0.3964 (standard error 0.031; 95% interval 0.3269 to 0.4586)
        """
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
        """Estimate an exceedance probability for known margins, with a delta-method interval.

        Parameters
        ----------
        probabilities : mapping
            For each node of interest, the marginal probability of exceeding its level.
        how : {"any", "all"} or int, default "any"
            How many of the conditions must hold at least.
        given : mapping, optional
            One node and its marginal probability. The result is conditional on its exceedance.
        below : mapping, optional
            More conditions: for each node, the marginal probability of staying below a level.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        Interval
            The estimate, its standard error and its limits.

        References
        ----------
        Hu, Peng and Segers (2024), Corollary 2.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> fit.exceedance_interval({"a": 0.01, "c": 0.01}, how="all")
        0.004012 (standard error 0.00031; 95% interval 0.003358 to 0.004662)
        """
        check_confidence(confidence)
        question = Question(*self.model.question(probabilities, how, given, below))
        estimate = question.answer(self.model)
        error = question.sampling_error(self.model)
        interval = Propagation(question.quantity, estimate, self._errors, confidence).interval()
        interval = replace(interval, sampling_error=error)
        announce([*self._doubts(question, interval.estimate), *noisy(interval.sampling_error)])
        return interval

    def to_networkx(self) -> "nx.Graph":
        """Convert the tree to a NetworkX graph.

        Returns
        -------
        networkx.Graph
            Each edge has its family, its parameters, its λ, and which of its ends are a and b. Each
            node says whether it is ``latent``.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> list(fit.to_networkx().edges)
        [('a', 'b'), ('b', 'c')]
        """
        return self.model.to_networkx()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit as plain JSON, which `load` reads.

        The file is written atomically, and only if it would open again.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
        >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
        >>> fit.save("fit.json")
        """
        write_atomically({Path(path): self.to_json()})

    def to_json(self) -> str:
        """Return the fit as the JSON text that `save` writes."""
        return json_text(self._fields())

    def _fields(self) -> dict[str, Any]:
        """Return the fields to save in fit.json: the model, any rival model, and the findings."""
        return {
            "nodes": self.model.nodes,
            **{key: getattr(self, key) for key in ("n", "k_lambda", "ties", "misfit", "choice")},
            **_model_fields(self),
            "rival": _model_fields(self.rival) if self.rival else None,
            "shared_rows": self.shared_rows,
            "checks": self.checks.ran,
            "findings": [finding.record() for finding in self.checks.findings],
            "warnings": self.warnings,
        }

    @property
    def _edge_rows(self) -> Array:
        """The number of rows behind each edge: n, or with gaps the overlap of its two ends."""
        if self.shared_rows is None:
            return np.full(len(self.flags), self.n)
        return self.shared_rows[tuple(np.transpose(self.model.pairs))].clip(1)

    @property
    def _shares(self) -> Array:
        """The share k/n of extreme rows behind each edge.

        If the data have gaps, an edge may have only m < n rows with both variables. Its k is then
        scaled by (m/n)^(2/3), so its share is (k/n) (n/m)^(1/3).
        """
        return np.minimum(self.k / self.n * (self.n / self._edge_rows) ** (1 / 3), 1)

    @cached_property
    def _evidence(self) -> EmpiricalLambdas:
        """The empirical tail dependence λ̂ of all pairs, against which answers are checked.

        If λ̂ is a limit estimated from annual maxima, it is converted to a finite level.
        """
        evidence = EmpiricalLambdas.of(self.lambda_hat, self.shared_rows, self.k_lambda, self.n)
        return evidence.at_finite_level() if self.all_rows else evidence

    def _doubts_among(self, probabilities: Mapping[Node, float]) -> list[Finding]:
        """Return the warnings about the dependence of variables with these tail probabilities."""
        if len(probabilities) < 2:
            return []
        return checks_of(self.model).findings_for_joint_event(
            probabilities, self._evidence, self.checks
        )

    def _doubts(self, question: Question, estimate: float) -> list[Finding]:
        """Return the warnings for a question whose answer is `estimate`.

        They concern the dependence among its variables, and any reliance on a tail that was not
        fitted.
        """
        event = question.event
        probabilities = (
            {v: 1 - p for v, p in event.below.items()} | question.given | dict(event.levels)
        )
        beyond = other_tail(question, estimate, self.model, self._evidence)
        return self._doubts_among(probabilities) + beyond

    @property
    def _bias(self) -> Array:
        """The approximate bias of each edge parameter that comes from using a finite share k/n.

        A stored bias is used if there is any. It is 0 for estimators that allow for the level.
        """
        if self.uncertainty.bias is not None:
            return self.uncertainty.bias
        if self.fitted_to_all_pairs or self.all_rows:  # these fits allow for the level
            return np.zeros(len(self.model.parameters))
        return self.model.finite_k_bias(self.uncertainty.matrix, self._shares)

    @cached_property
    def _errors(self) -> DependenceErrors:
        """The uncertainty of the dependence model, from which confidence intervals are computed.

        It has the covariance and bias of the parameters, the edges estimated at independence or
        complete dependence, and any rival model that could not be ruled out.
        """
        ends = ("independence", "complete dependence")
        return DependenceErrors(
            model=self.model,
            covariance=replace(self.uncertainty, bias=self._bias),
            k=self.k,
            at_ends=[e for e, flag in enumerate(self.flags) if flag in ends],
            rival=self.rival._errors if self.rival else None,  # noqa: SLF001
        )


def lambda_at_a_rare_level(fit: Fit) -> tuple[Array, str]:
    """Return the model's matrix of tail dependence λ, and the name of the level that it is for.

    A max-stable model gives its limiting λ, and the name is then empty. Other models give λ at a
    level such as "10-year level".
    """
    p, words = fit._rare_level  # noqa: SLF001
    return fit.model.lambda_matrix_at(p), "" if fit.dependence == "max-stable" else words


def shown_edges(fit: Fit) -> pd.DataFrame:
    """Return the table of edges for display, with tail dependence λ at a stated level if needed.

    That column is added for a model whose λ weakens as the level rises, since its limit alone would
    mislead. The limit is dropped if it is 0 for every edge.
    """
    table = fit.edges
    strengths, level = lambda_at_a_rare_level(fit)
    if not level or table.empty or fit.model.latent:
        return table
    at = list(table).index("tail_dependence")
    table.insert(at, f"λ at the {level}", strengths[tuple(np.transpose(fit.model.pairs))])
    return table if table["tail_dependence"].any() else table.drop(columns="tail_dependence")


def printed_edges(fit: Fit) -> pd.DataFrame:
    """Return the table of edges for a terminal: without the estimator, and with λ spelled out."""
    return (
        shown_edges(fit)
        .drop(columns="estimator")
        .rename(columns=lambda c: c.replace("λ", "lambda"))
    )


def _model_fields(fit: Fit) -> dict[str, Any]:
    """Return the fields of fit.json that describe one model: the main fit or its rival."""
    edges = zip(edge_records(fit.model), fit.estimators, fit.flags, strict=True)
    return {
        "dependence": fit.dependence,
        **{key: getattr(fit, key) for key in ("k", "all_rows", "weights", "tree_tied")},
        "latent": fit.model.latent,
        "edges": [edge | {"estimator": method, "flag": flag} for edge, method, flag in edges],
        "covariance": asdict(fit.uncertainty),
        "empirical_tail_dependence": fit.lambda_hat,
    }

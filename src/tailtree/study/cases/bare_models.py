"""A case study's results for a model that a plugin's estimator gives without a covariance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from tailtree._choices import How
from tailtree._common import Node
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.questions.question import Question
from tailtree.margins.gpd.margin import GPDMargin
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree
from tailtree.study.cases.paper_intervals import CONFIDENCE, percentile_limits, percentiles
from tailtree.uncertainty.intervals import wald
from tailtree.uncertainty.quadrature import add_in_quadrature
from tailtree.uncertainty.scales import LOGIT

Answer = tuple[float, float, float, str]  # a probability, its two limits, and their method


@dataclass(frozen=True)
class BareModel:
    """A fitted model without a covariance, with the margins of the case study."""

    model: Dependence
    margins: Analysis  # for its margins and λ̂, and for the refitted models as its `replicates`

    @property
    def edges(self) -> pd.DataFrame:
        """Return each edge's family, parameters and λ, or an empty table if it is no tree."""
        if not isinstance(self.model, OnTree):
            return pd.DataFrame()
        rows = [
            {"a": edge.a, "b": edge.b, "family": edge.family} | edge.parameters
            for edge in self.model.edge_records()
        ]
        return pd.DataFrame(rows).assign(tail_dependence=self.model.edge_lambdas())

    def tail_dependence(self) -> pd.DataFrame:
        """Return the model's λ beside the empirical λ for every pair, and mark the edges."""
        pairs = np.triu_indices(len(self.model.nodes), 1)
        implied = self.model.lambda_matrix_at(self.margins.k_lambda / self.margins.n)[pairs]
        is_edge = self.model.is_edge()[pairs] if isinstance(self.model, OnTree) else False
        return self.margins.tail_dependence().assign(model=implied, edge=is_edge)

    def flood_probability(self, levels: Mapping[Node, float], how: How) -> Answer:
        """Return the probability that any or all `levels` are exceeded, with limits and method.

        The levels are in the data's units. Each station's probability is divided by the share of
        the season in which it is observed, which gives the probability within its own season.
        """
        margins, marginal = self.margins.margin_of, {}
        for node, level in levels.items():
            p = self.margins.probability({node: level})
            marginal[node] = np.array([p.probability, p.lower, p.upper]) / margins[node].share
        return self._answer(marginal, how)

    def flood_probability_as_in_the_paper(self, levels: dict[Node, float], how: How) -> Answer:
        """Return the flood probability under the paper's GPD margins, with limits and method.

        The limits are the bootstrap's percentiles if it refitted the margins at these levels.
        """
        margins, marginal = cast(dict[Node, GPDMargin], self.margins.margin_of), {}
        for node, level in levels.items():
            p, error = margins[node].probability(level), margins[node].standard_error(level)
            marginal[node] = np.array([p, *wald(p, error, CONFIDENCE, LOGIT)])
        answer = self._answer(marginal, how)
        if limits := percentile_limits(self.margins, levels, how):
            return answer[0], *limits, "bootstrap"
        return answer

    def _answer(self, marginal: Mapping[Node, Any], how: How) -> Answer:
        """Return the joint probability, its two limits and their method, from the marginal ones.

        `marginal` has each station's probability with its two limits. Without a bootstrap
        the joint limits are NaN. Otherwise they add two errors in quadrature on the logit scale:
        that of the dependence, from the bootstrap's percentiles, and that of moving all margins to
        their limits.
        """
        shares = {node: self.margins.margin_of[node].share for node in marginal}
        questions = []
        for column in range(3):  # the estimate, the lower limit and the upper limit
            probabilities = {node: values[column] for node, values in marginal.items()}
            questions.append(Question(Event.of(probabilities, how), {}, shares))
        question, *at_limits = questions
        model: Any = self.model
        estimate = question.answer(model)
        if not self.margins.replicates:
            return estimate, np.nan, np.nan, ""
        moved = [*percentiles(list(map(question.answer, self.margins.replicates)))]
        moved += [other.answer(model) for other in at_limits]
        lower, upper = add_in_quadrature(estimate, moved, LOGIT)
        return estimate, float(lower), float(upper), "bootstrap"

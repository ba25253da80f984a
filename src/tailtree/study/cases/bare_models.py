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
    model: Dependence
    margins: Analysis  # for its margins and λ̂, and for the refitted models as its `replicates`

    @property
    def edges(self) -> pd.DataFrame:
        if not isinstance(self.model, OnTree):
            return pd.DataFrame()
        rows = [
            {"a": edge.a, "b": edge.b, "family": edge.family} | edge.parameters
            for edge in self.model.edge_records()
        ]
        return pd.DataFrame(rows).assign(tail_dependence=self.model.edge_lambdas())

    def tail_dependence(self) -> pd.DataFrame:
        pairs = np.triu_indices(len(self.model.nodes), 1)
        implied = self.model.lambda_beside(self.margins.k_lambda / self.margins.n)[pairs]
        is_edge = self.model.is_edge()[pairs] if isinstance(self.model, OnTree) else False
        return self.margins.tail_dependence().assign(model=implied, edge=is_edge)

    def flood_probability(self, levels: Mapping[Node, float], how: How) -> Answer:
        """Answer for levels in the data's units."""
        margins, alone = self.margins.margin_of, {}
        for node, level in levels.items():
            p = self.margins.probability({node: level})
            alone[node] = np.array([p.probability, p.lower, p.upper]) / margins[node].share
        return self._answer(alone, how)

    def flood_probability_as_in_the_paper(self, levels: dict[Node, float], how: How) -> Answer:
        margins, alone = cast(dict[Node, GPDMargin], self.margins.margin_of), {}
        for node, level in levels.items():
            p, error = margins[node].probability(level), margins[node].standard_error(level)
            alone[node] = np.array([p, *wald(p, error, CONFIDENCE, LOGIT)])
        answer = self._answer(alone, how)
        if limits := percentile_limits(self.margins, levels, how):
            return answer[0], *limits, "bootstrap"
        return answer

    def _answer(self, alone: Mapping[Node, Any], how: How) -> Answer:
        """`alone` has each station's probability and its two limits.

        The limits add two moves in quadrature, on the logit scale: that to the bootstrap's
        percentiles at the estimated margins, and that with all margins at their own limits.
        """
        shares = {node: self.margins.margin_of[node].share for node in alone}
        question, *at_limits = (
            Question(Event.of({node: p[i] for node, p in alone.items()}, how), {}, shares)
            for i in range(3)
        )
        model: Any = self.model
        estimate = question.answer(model)
        if not self.margins.replicates:
            return estimate, np.nan, np.nan, ""
        moved = [*percentiles(list(map(question.answer, self.margins.replicates)))]
        moved += [other.answer(model) for other in at_limits]
        lower, upper = add_in_quadrature(estimate, moved, LOGIT)
        return estimate, float(lower), float(upper), "bootstrap"

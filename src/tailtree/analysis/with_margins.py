"""A fit with margins, which answers questions in the data's own units."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailtree._choices import Basis, How
from tailtree._common import ByNode, DataWarning, Node, Seed, listing, name_order
from tailtree.analysis.answers import Probability
from tailtree.analysis.bootstrap import Replicate
from tailtree.analysis.fit import Fit
from tailtree.analysis.saved_format import edge_records
from tailtree.estimation.uncertainty import check_confidence, logit_interval
from tailtree.margins.tail import Margin


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Fit):
    """A `Fit` together with its margins. Made by `analyse` and `load`."""

    basis: Basis  #: what a probability refers to: "row", "day" or "event"
    per_year: float | None  #: how many of those a year holds; None without dates
    notes: tuple[str, ...]  #: what was done to the data
    warnings: tuple[str, ...]
    margin_of: dict[Node, Margin]
    replicates: tuple[Replicate, ...]

    @property
    def margins(self) -> pd.DataFrame:
        """A row a variable: threshold, rate above it, and the GPD with its standard errors."""
        rows = []
        for name, margin in self.margin_of.items():
            scale_se, shape_se = np.sqrt(np.diag(margin.covariance))
            rows.append(
                {"station": name, "n": margin.n, "excesses": margin.n_excesses}
                | asdict(margin.tail)
                | {"scale_se": scale_se, "shape_se": shape_se, "flag": margin.flag}
            )
        return pd.DataFrame(rows)

    def edge_frequencies(self) -> pd.DataFrame:
        """How often each pair is an edge in the bootstrap: a, b, frequency, in_tree."""
        if not self.replicates:
            raise ValueError("edge frequencies need a bootstrap; fit with bootstrap=200")
        counts = Counter(frozenset(e) for r in self.replicates for e in r.model.edges)
        fitted = set(map(frozenset, self.model.edges))
        rows: list[tuple[Any, ...]] = [
            (*sorted(edge, key=name_order), counts[edge] / len(self.replicates), edge in fitted)
            for edge in fitted | set(counts)
        ]
        rows.sort(key=lambda row: (-row[2], name_order(row[0]), name_order(row[1])))
        return pd.DataFrame(rows, columns=["a", "b", "frequency", "in_tree"])

    def probability(
        self, levels: ByNode[float], *, how: How = "any", confidence: float = 0.95
    ) -> Probability:
        """The chance that "any" or "all" of the variables exceed their levels, with an interval.

        The interval is the bootstrap's if there is one and no level lies below its threshold.
        Otherwise it comes from the delta method, with the errors of the margins added up as if
        they were perfectly correlated, which errs on the wide side.
        """
        check_confidence(confidence)
        levels = dict(levels.items())
        marginal = self._marginal(levels)
        estimate = self.model.exceedance_probability(marginal, how=how)
        method: Literal["bootstrap", "delta"]
        in_tails = all(x >= self.margin_of[name].tail.threshold for name, x in levels.items())
        if self.replicates and in_tails:
            draws = [
                r.model.exceedance_probability(
                    {name: r.tails[name].probability(x) for name, x in levels.items()}, how=how
                )
                for r in self.replicates
            ]
            lower, upper = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2])
            method = "bootstrap"
        else:
            se = np.hypot(
                self.exceedance_interval(marginal, how=how).se,
                sum(
                    self._margin_error(marginal, name, x, how, estimate)
                    for name, x in levels.items()
                ),
            )
            limits = logit_interval(estimate, float(se), confidence)
            lower, upper, method = limits.lower, limits.upper, "delta"
        periods = [self._return_period(p) for p in (estimate, upper, lower)]
        return Probability(
            levels,
            how,
            estimate,
            float(lower),
            float(upper),
            confidence,
            method,
            self.basis,
            marginal,
            *periods,
        )

    def simulate(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """n rows, days or events in the data's units. The dependence is right in the tail only."""
        tail = -np.expm1(-1 / self.model.sample(n, rng=rng))
        return pd.DataFrame({name: self.margin_of[name].level(p) for name, p in tail.items()})

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        yield from super()._summary()
        yearly = f", of which a year holds {self.per_year:.4g}" if self.per_year else ""
        yield f"Generalized Pareto margins; probabilities are per {self.basis}{yearly}"
        yield self.margins
        yield from (f"Warning: {message}" for message in self.warnings)

    def _fields(self) -> dict[str, Any]:
        nodes = self.model.nodes
        return super()._fields() | {
            **{key: getattr(self, key) for key in ("basis", "per_year", "notes", "warnings")},
            "margins": [asdict(self.margin_of[node]) for node in nodes],
            "bootstrap": [
                {"edges": edge_records(r.model), "tails": [asdict(r.tails[node]) for node in nodes]}
                for r in self.replicates
            ],
        }

    def _marginal(self, levels: dict[Node, float]) -> dict[Node, float]:
        self.model.positions(levels)
        for name, level in levels.items():
            if not isinstance(level, Real) or not np.isfinite(float(level)):
                raise ValueError(f"the level for {name} must be a finite number, not {level!r}")
        ends = {name: self.margin_of[name].tail.end_point for name in levels}
        beyond = [
            f"{name} ends at {ends[name]:.6g}" for name, x in levels.items() if x >= ends[name]
        ]
        if beyond:
            warnings.warn(
                f"a level lies beyond the fitted end point ({listing(beyond)}) and gets "
                "probability 0; the end point is itself an estimate",
                DataWarning,
                stacklevel=3,
            )
        return {name: self.margin_of[name].probability(x) for name, x in levels.items()}

    def _margin_error(
        self, marginal: dict[Node, float], name: Node, level: float, how: How, estimate: float
    ) -> float:
        se, step = self.margin_of[name].standard_error(level), marginal[name] / 100
        if not 0 < se < np.inf:
            return se
        lowered = self.model.exceedance_probability(
            marginal | {name: marginal[name] - step}, how=how
        )
        return abs(estimate - lowered) / step * se

    def _return_period(self, probability: float) -> float | None:
        if self.per_year is None:
            return None
        return float(1 / (probability * self.per_year)) if probability else np.inf

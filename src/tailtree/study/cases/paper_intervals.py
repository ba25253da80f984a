"""The intervals beside the paper's Table 3: the bootstrap's percentiles, or else Wald's.

They go with the paper's margins, at levels within the record. Beyond it they cover too seldom,
so `Analysis.probability` does not use them.
"""

from typing import cast

import numpy as np

from tailtree._choices import How
from tailtree._common import Node
from tailtree.analysis.analysis import Analysis
from tailtree.margins.gpd.margin import GPDMargin
from tailtree.uncertainty.intervals import wald
from tailtree.uncertainty.quadrature import add_in_quadrature
from tailtree.uncertainty.scales import LOGIT

CONFIDENCE = 0.95


def paper_interval(fit: Analysis, levels: dict[Node, float], how: How) -> tuple[float, float, str]:
    """Return the lower and upper 95% limit of a flood probability, and the name of their method.

    They are the bootstrap's percentiles where those exist. Otherwise they combine two Wald
    intervals on the logit scale, one for the error of the dependence and one for that of the
    margins.
    """
    margins = cast(dict[Node, GPDMargin], fit.margin_of)
    if limits := percentile_limits(fit, levels, how):
        return *limits, "bootstrap"
    probabilities = {v: margins[v].probability(x) for v, x in levels.items()}
    joint = fit.exceedance_interval(probabilities, how=how)

    def margin_error(v: Node) -> float:
        """Return the delta-method standard error of the joint probability due to station v."""
        se, step = margins[v].standard_error(levels[v]), probabilities[v] / 100
        if not 0 < se < np.inf:
            return se
        lowered = fit.model.exceedance_probability(
            probabilities | {v: probabilities[v] - step}, how=how
        )
        return abs(joint.estimate - lowered) / step * se

    errors = (joint.se, sum(map(margin_error, levels)))
    moved = np.concatenate([wald(joint.estimate, se, CONFIDENCE, LOGIT) for se in errors])
    lower, upper = add_in_quadrature(joint.estimate, moved, LOGIT)
    if fit.rival:
        lower, upper = min(lower, joint.lower), max(upper, joint.upper)
    return float(lower), float(upper), "delta"


def percentile_limits(
    fit: Analysis, levels: dict[Node, float], how: How
) -> tuple[float, float] | None:
    """Return the 95% percentile bootstrap interval of the probability that `levels` are exceeded.

    Return None if there is no bootstrap, or if a level lies below its GPD threshold, where the
    margins were not refitted.
    """
    margins = cast(dict[Node, GPDMargin], fit.margin_of)
    if not fit.replicates or any(x < margins[v].tail.threshold for v, x in levels.items()):
        return None
    probabilities = []
    for i, model in enumerate(fit.replicates):
        marginal = {v: margins[v].resampled[i].probability(x) for v, x in levels.items()}
        probabilities.append(model.exceedance_probability(marginal, how=how))
    return percentiles(probabilities)


def percentiles(values: list[float]) -> tuple[float, float]:
    lower, upper = np.quantile(values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(lower), float(upper)

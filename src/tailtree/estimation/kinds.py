"""The kinds of dependence, each with its estimator. A new kind adds a line to `ESTIMATIONS`."""

from collections.abc import Callable

from tailtree._common import Array
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.max_stable import estimate_max_stable
from tailtree.estimation.model_choice import estimate_auto
from tailtree.estimation.options import Options
from tailtree.estimation.student.model import estimate_student
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree

# From the sample, the options, k, k_λ, and the empirical λ if that is at hand.
Estimation = Callable[[RankedSample, Options, int, int, Array | None], Estimate]

ESTIMATIONS: dict[type[OnTree], Estimation] = {
    TreeModel: estimate_max_stable,
    StudentTree: estimate_student,
}
MODELS = {model.kind: model for model in ESTIMATIONS}  # by their name in options and saved fits


def estimate_model(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None = None
) -> Estimate:
    """Estimate the kind of dependence that the options name."""
    sample.check_connected()
    kind = options.dependence
    estimation = estimate_auto if kind == "auto" else ESTIMATIONS[MODELS[kind]]
    return estimation(sample, options, k, k_lambda, lambda_hat)

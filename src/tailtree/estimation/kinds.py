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

# An estimation takes the sample, the options, k, k_λ, and the empirical λ if already computed.
Estimation = Callable[[RankedSample, Options, int, int, Array | None], Estimate]

ESTIMATIONS: dict[type[OnTree], Estimation] = {
    TreeModel: estimate_max_stable,
    StudentTree: estimate_student,
}
MODELS = {
    model.kind: model for model in ESTIMATIONS
}  # The keys are used in options and saved fits.


def estimate_model(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None = None
) -> Estimate:
    """Fit the kind of dependence model that `options.dependence` names, or choose it if "auto".

    k extremes fit the parameters, and `k_lambda` extremes give the empirical tail dependence that
    selects the tree. `lambda_hat` is that matrix, if it is already computed.
    """
    sample.check_connected()
    kind = options.dependence
    estimation = estimate_auto if kind == "auto" else ESTIMATIONS[MODELS[kind]]
    return estimation(sample, options, k, k_lambda, lambda_hat)

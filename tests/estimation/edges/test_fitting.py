import numpy as np
import pytest

from tailtree.estimation.edges.fitting import SELECTION, best_families
from tailtree.estimation.edges.solver import solve
from tailtree.models.families.built_in import BUILT_IN, MaxLinear


@pytest.mark.parametrize(("chi_square", "parameters"), [(4.4, 1), (4.8, 2)])
def test_another_parameter_must_gain_log_k(chi_square, parameters):
    """At k = 100 that is 4.6, where AIC would ask for 2. The max-linear family fits exactly."""
    target, eye = SELECTION.model(MaxLinear(0.8, 0.5))[None], np.eye(len(SELECTION))
    simple = [family for family in BUILT_IN if len(family.bounds) == 1]
    least = min(solve(family, SELECTION, target, eye)[1][0] for family in simple)
    (chosen,) = best_families(target, np.sqrt(chi_square / least) * eye[None], 100)
    assert len(chosen.bounds) == parameters

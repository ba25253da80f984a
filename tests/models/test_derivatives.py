import numpy as np
import pytest
from scipy.optimize import rosen, rosen_hess

from tailtree.models.derivatives import hessian


def test_the_hessian_of_rosenbrocks_function():
    point = np.array([0.5, -1.2, 2.0])
    assert hessian(rosen, point, 1e-4) == pytest.approx(rosen_hess(point), abs=1e-4)

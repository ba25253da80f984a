"""The one routine for limits, against closed forms."""

import numpy as np
import pytest
from scipy import special

import tailtree as tt
from tailtree.uncertainty.covariance import Covariance, semidefinite
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.propagation import Propagation
from tailtree.uncertainty.quadrature import add_in_quadrature
from tailtree.uncertainty.quantity import Quantity
from tailtree.uncertainty.scales import LINEAR, LOGIT

Z = 1.959964


def chain(first, second):
    return tt.TreeModel(
        {("a", "b"): tt.families.HuslerReiss(first), ("b", "c"): tt.families.HuslerReiss(second)}
    )


def errors(model, **others):
    covariance = Covariance(np.array([[0.04, 0.01], [0.01, 0.03]]), np.zeros(2, bool))
    return DependenceErrors(model=model, covariance=covariance, k=100, at_ends=(), **others)


def length(**about):
    """The sum of the two γ, whose standard error is 0.3."""
    return Quantity(
        name="γ", value=lambda model: model.variogram[0, 2], nodes="ac", scale=LINEAR, **about
    )


@pytest.mark.parametrize(
    ("about", "tolerance"),
    [({}, 1e-6), ({"is_slow": lambda _: True}, 1e-6), ({"has_slopes": False}, 0.25)],
    ids=["tangents", "secants", "draws"],
)
def test_a_linear_quantity_gets_walds_limits_by_every_road(about, tolerance):
    found = Propagation(length(**about), 5.0, errors(chain(2, 3)), 0.95).interval()
    assert [found.se, 5 - found.lower, found.upper - 5] == pytest.approx(
        [0.3, 0.3 * Z, 0.3 * Z], rel=tolerance
    )


def test_other_errors_add_in_quadrature_on_their_own_side():
    found = Propagation(length(), 5.0, errors(chain(2, 3)), 0.95)
    moved = [lambda _: 5 - 0.4 * Z, lambda _: 5.0]
    assert found.limits(moved) == pytest.approx([5 - 0.5 * Z, 5 + 0.3 * Z])
    assert found.limits(moved, within=(4.5, 6)) == pytest.approx([4.5, 5 + 0.3 * Z])


def test_a_bootstrap_replaces_the_covariance_and_a_rival_widens():
    resamples = [chain(2, x) for x in (2, 3, 4)]
    found = Propagation(length(), 5.0, errors(chain(2, 3), resamples=resamples), 0.95)
    assert (found.limits(), found.dependence.methods) == (
        pytest.approx([5 - Z, 5 + Z]),
        ("bootstrap",),
    )
    found = Propagation(length(), 5.0, errors(chain(2, 3), rival=errors(chain(2, 5))), 0.95)
    assert found.limits() == pytest.approx([5 - 0.3 * Z, 7 + 0.3 * Z])
    assert found.dependence.methods == ("delta", "rival")


def test_what_is_not_a_number_is_refused():
    with pytest.raises(ValueError, match="the estimate is not a number"):
        Propagation(length(), np.nan, errors(chain(2, 3)), 0.95)
    with pytest.raises(ValueError, match="the error of the margins is not a number"):
        Propagation(length(), 5.0, errors(chain(2, 3)), 0.95).limits([lambda _: np.nan])


def test_probabilities_add_on_the_logit_scale():
    limits = add_in_quadrature(special.expit(-5), special.expit([-8, -9, -4]), LOGIT)
    assert special.logit(limits) == pytest.approx([-10, -4])


@pytest.mark.parametrize("estimate", [0, 1e-300, 1e-30])
def test_an_estimate_next_to_0_is_as_good_as_0(estimate):
    assert add_in_quadrature(estimate, [0, 1e-10, 0.01], LOGIT) == pytest.approx([0, 0.01])


def test_a_student_tree_refuses_a_probability_that_is_not_a_number():
    model = tt.StudentTree({("a", "b"): 0.5}, nu=5)
    event, _ = model.question({"a": 0.1, "b": 0.1}, "all", None, None)
    with pytest.raises(ValueError, match="must lie in"):
        model.event_probability(event.at({"a": np.nan, "b": 0.1}, {}))


def test_a_covariance_loses_its_negative_variances():
    sound = np.array([[4.0, 1], [1, 1]])
    assert (semidefinite(sound) == sound).all()
    assert semidefinite(np.diag([1.0, -1e-3])) == pytest.approx(np.diag([1.0, 1e-3]))

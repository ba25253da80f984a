from tailtree.study.parts.registry import estimator as estimator
from tailtree.study.parts.registry import measure as measure
from tailtree.study.parts.registry import model as model
from tailtree.study.simulation.one_sample import sample as sample
from tailtree.study.simulation.true_probability import true_probability as true_probability
from tailtree.study.simulation.true_probability import (
    true_probability_with_error as true_probability_with_error,
)

from tailtree.study.simulation.true_probability import true_probability as true_probability
from tailtree.study.simulation.true_probability import (
    true_probability_with_error as true_probability_with_error,
)

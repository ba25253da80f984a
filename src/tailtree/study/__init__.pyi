from .parts.registry import estimator as estimator
from .parts.registry import measure as measure
from .parts.registry import model as model
from .parts.registry import sampler as sampler
from .parts.registry import tree as tree
from .simulation.one_sample import sample as sample
from .simulation.true_probability import true_probability as true_probability
from .simulation.true_probability import (
    true_probability_with_error as true_probability_with_error,
)

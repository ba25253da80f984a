"""The prior of a tail's shape, for predictive margins."""

from dataclasses import dataclass

import numpy as np

from tailtree._common import Array

# The shapes of floods, rain, wind and temperature lie within about ±0.5 of 0. The value was picked
# after seeing real records, and docs/methods/predictive.md says where it errs.
SHAPE_SD = 0.25
# One station in five may be unlike the others. Its shape then differs with this standard deviation.
_UNLIKE, _UNLIKE_SD = 0.2, 0.3


@dataclass(frozen=True)
class ShapePrior:
    """A normal prior with mean 0 for a station's shape, times any evidence from other stations."""

    sd: float
    lent: tuple[float, float] | None = None  # the mean and variance of that evidence

    def log_density(self, shape: Array) -> Array:
        """Return the log prior density of the shape, up to a constant.

        The prior is N(0, sd²). With pooling it is multiplied by a mixture of two normal densities
        around the mean from the other stations. The wider component allows for a station that is
        unlike them.
        """
        log_normal_prior = -((shape / self.sd) ** 2) / 2
        if self.lent is None:
            return log_normal_prior
        mean, variance = self.lent
        alike, unlike = (
            np.log(share)
            - (np.log(component_variance) + (shape - mean) ** 2 / component_variance) / 2
            for share, component_variance in (
                (1 - _UNLIKE, variance),
                (_UNLIKE, variance + _UNLIKE_SD**2),
            )
        )
        return log_normal_prior + np.logaddexp(alike, unlike)

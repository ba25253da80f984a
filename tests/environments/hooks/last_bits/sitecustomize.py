"""Stands in for another processor: elementary functions err by up to four units in the last place.

That is the error that NumPy allows its AVX-512 routines. It depends on the bits of the result
alone, so each function still gives one value for one argument.
"""

import numpy as np
from scipy import special


class Perturbed:
    def __init__(self, function):
        self.function = function

    def __getattr__(self, name):
        return getattr(self.function, name)

    def __call__(self, *arguments, **options):
        result = self.function(*arguments, **options)
        if options or type(result) not in (np.ndarray, np.float64) or result.dtype != np.float64:
            return result
        values = np.array(result, ndmin=1)
        bits = values.view(np.int64)
        is_exact = (values == np.round(values)) | np.isnan(values)  # such as log(1) and exp(∞)
        is_near_a_limit = (np.abs(values) < 1e-300) | (np.abs(np.abs(values) - 1) < 1e-15)
        bits += np.where(is_exact | is_near_a_limit, 0, bits % 9 - 4)
        return values.reshape(result.shape)[()]


for name in ("exp", "expm1", "log", "log1p", "sinh", "sin", "cos", "arcsin"):
    setattr(np, name, Perturbed(getattr(np, name)))
for name in ("ndtr", "ndtri", "erfcx", "owens_t"):
    setattr(special, name, Perturbed(getattr(special, name)))

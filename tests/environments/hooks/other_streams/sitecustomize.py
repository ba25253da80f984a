"""Stands in for a NumPy whose `default_rng` draws other numbers from the same seed."""

import numpy as np


def default_rng(seed=None):
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.Generator(np.random.PCG64DXSM(seed))


np.random.default_rng = default_rng

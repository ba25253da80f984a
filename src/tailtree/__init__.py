"""Multivariate extreme value models on Markov trees (Hu, Peng and Segers 2024).

The names in `__init__.pyi` load on first use, so that the command line starts at once.
"""

import lazy_loader

from tailtree import _memory
from tailtree._compat import old_imports

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
old_imports.install()
_memory.spare_address_space()

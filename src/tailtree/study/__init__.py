"""The paper's study: simulations, case studies, and the comparison with the printed results."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

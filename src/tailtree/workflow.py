"""All of the library that the Snakemake rules and scripts use; `workflow.pyi` lists it.

Study folders keep their own copy of those rules, so a name here never goes, and its arguments
stay valid. The names load on first use: a job imports only what it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("tailtree", __file__)

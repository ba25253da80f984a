"""All of the library that the Snakemake rules and scripts use; `workflow.pyi` lists it.

Study folders keep their own copy of those rules, so a name here never goes, and its arguments
stay valid. The names load on first use: a job imports only what it needs.
"""

from tailtree._lazy import attach

__getattr__, __all__ = attach(__name__, __file__)

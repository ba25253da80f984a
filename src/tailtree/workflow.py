"""All of the library that the Snakemake rules and scripts use; `workflow.pyi` lists it.

Study folders keep their own copy of those rules, so a name here never goes, and its arguments
stay valid. The names load on first use: a job imports only what it needs.
"""

from importlib import import_module

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub("tailtree", __file__)


def __getattr__(name: str) -> object:
    """Import a name of this module on first use, so that a job loads only what it needs."""
    if name == "targets":  # a module, which `tailtree.study` does not offer as an attribute
        return import_module("tailtree.study.targets")
    return _load(name)

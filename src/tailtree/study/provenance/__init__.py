"""What made each result: receipts, hashes of the code, and versions of the software."""

from functools import partial

from tailtree._compat.old_imports import old_name

__getattr__ = partial(old_name, __name__)  # in release 0.1.0 this was a module

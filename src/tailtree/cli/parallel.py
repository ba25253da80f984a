"""Doing some pieces of work at once, where the system can."""

import gc
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_MOST_WORKERS = 4  # each holds its own figures
_work: Sequence[Callable[[], Any]] = ()  # a forked worker inherits it, so it need not be pickled


def at_once(work: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Run pieces of work in forked processes on Linux; elsewhere a fork is not safe."""
    global _work
    if sys.platform != "linux" or (cores := len(os.sched_getaffinity(0))) < 2:
        return [piece() for piece in work]
    gc.freeze()  # or each worker copies all memory, as it searches for garbage
    _work, context = work, multiprocessing.get_context("fork")
    with warnings.catch_warnings(), ProcessPoolExecutor(min(cores, _MOST_WORKERS), context) as pool:
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)  # BLAS's, idle
        return list(pool.map(_do, range(len(work))))


def _do(number: int) -> Any:
    return _work[number]()

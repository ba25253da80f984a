"""Sharing independent pieces of work among processes, with the results of doing them in turn."""

import gc
import math
import multiprocessing
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

from tailtree._common import check_count
from tailtree._progress import step

Progress = Callable[[int, int], None]  # is told how many pieces are done, and of how many
_Result = TypeVar("_Result")

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # elsewhere a fork is not safe
# The seconds of work that repay the start of a worker. A spawned one imports everything anew.
_WORTH_A_WORKER = {"fork": 0.2, "spawn": 3.0}
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")  # of a container
_WORKERS = ContextVar("workers", default=1)


def available_cores() -> int:
    """The cores that this process may use, under `taskset`, a scheduler or a container."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # there is no quota
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


@contextmanager
def using(workers: int) -> Iterator[None]:
    """Let `each` use so many processes; −1 is one for each core. Each keeps to one thread."""
    token = _WORKERS.set(available_cores() if workers == -1 else check_count("workers", workers))
    try:
        with _one_thread():
            yield
    finally:
        _WORKERS.reset(token)


def _one_thread() -> AbstractContextManager[Any]:
    """Keep linear algebra to one thread, so that its rounding does not follow the cores.

    It is quicker too: the matrices are small, and NumPy's and SciPy's threads hinder each other.
    """
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a pool of its own)

    return ThreadpoolController()


def each(
    label: str,
    work: Sequence[Callable[[], _Result]],
    progress: Progress | None = None,
    *,
    slow: bool = False,
) -> list[_Result]:
    """Do the pieces of work, and return their results in order.

    The first are done here, and show how many workers the rest are worth. Pieces known to be `slow`
    are all shared out. One that fails in a worker is done here again, to raise what it raises.
    """
    results: dict[int, _Result] = {}
    with step(label, len(work)) as shown:

        def keep(number: int, result: _Result) -> None:
            results[number], shown.done = result, shown.done + 1
            if progress:
                progress(shown.done, shown.total)

        start, worth, count = time.monotonic(), _WORTH_A_WORKER[_START_METHOD], len(work)
        while not slow and len(results) < len(work) and time.monotonic() - start < worth:
            keep(len(results), work[len(results)]())
        left = range(len(results), len(work))
        if results:
            count = int((time.monotonic() - start) / len(results) * len(left) / worth)
        if (count := min(count, _WORKERS.get(), len(left))) > 1 and _can_share(work):
            with closing(_from_workers(work, left, count)) as finished:
                for number, result in finished:
                    keep(number, result)
        for number in left:
            if number not in results:
                keep(number, work[number]())
    return [results[number] for number in range(len(work))]


def _can_share(work: Sequence[Callable[[], Any]]) -> bool:
    if multiprocessing.current_process().daemon:  # it is a worker itself
        return False
    try:
        return _START_METHOD == "fork" or bool(pickle.dumps(work))
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _from_workers(
    work: Sequence[Callable[[], Any]], numbers: range, count: int
) -> Generator[tuple[int, Any], None, None]:
    """Yield numbered results as they come, until a piece fails. No worker outlives this."""
    context: Any = multiprocessing.get_context(_START_METHOD)
    workers: dict[Connection, Any] = {}
    waiting = iter(numbers)
    busy: dict[Any, int] = {}  # the number that each is at
    try:
        for _ in range(count):
            ours, theirs = context.Pipe()
            inherited = [*workers, ours] if _START_METHOD == "fork" else []
            worker = context.Process(target=_serve, args=(work, theirs, inherited), daemon=True)
            with warnings.catch_warnings():  # the other threads hold no lock that it needs
                warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
                worker.start()
            workers[ours] = worker
            theirs.close()
        idle = list(workers)
        while True:
            for link, number in zip(idle, waiting, strict=False):
                link.send(number)
                busy[link] = number
            if not busy:
                return
            idle = cast(list[Connection], wait(list(busy)))
            for link in idle:
                if not (answer := link.recv()):
                    return
                yield busy.pop(link), answer[0]
    except (EOFError, ConnectionError):
        raise ChildProcessError(
            "a worker process ended early, perhaps for lack of memory; "
            "use fewer with --workers (workers= in Python)"
        ) from None
    finally:
        for link, worker in workers.items():
            worker.kill()
            worker.join()
            link.close()


def _serve(work: Sequence[Callable[[], Any]], link: Connection, inherited: list[Any]) -> None:
    """Answer each number with [its result], or with [] if it fails."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends them all
    gc.freeze()  # or it copies all the parent's memory, as it searches for garbage
    for end in inherited:  # so that the link breaks when the parent dies
        end.close()
    threads = nullcontext() if inherited else _one_thread()  # a fork has that limit already
    with suppress(EOFError, ConnectionError), threads:
        while True:
            number = link.recv()
            try:
                answer = pickle.dumps([work[number]()])
            except Exception:
                answer = pickle.dumps([])
            link.send_bytes(answer)

"""Sharing independent pieces of work among processes, with the same results as in one process."""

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

Progress = Callable[[int, int], None]  # It is called with the pieces done and their total.
_Result = TypeVar("_Result")

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # A fork is safe only on Linux.
# Starting a worker pays off for this many seconds of work. A spawned one imports everything anew.
_WORTH_A_WORKER = {"fork": 0.2, "spawn": 3.0}
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")  # A container's limit on CPU time is found here.
_WORKERS = ContextVar("workers", default=1)


def available_cores() -> int:
    """Count the cores that this process may use, under `taskset`, a scheduler or a container."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # There may be no quota.
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


@contextmanager
def using(workers: int) -> Iterator[None]:
    """Let `each` share work among this many processes within the block; −1 means one per core.

    Linear algebra is limited to one thread meanwhile.
    """
    token = _WORKERS.set(available_cores() if workers == -1 else check_count("workers", workers))
    try:
        with _one_thread():
            yield
    finally:
        _WORKERS.reset(token)


def _one_thread() -> AbstractContextManager[Any]:
    """Return a context that limits linear algebra to one thread, so rounding is reproducible.

    It is quicker too: the matrices are small, and NumPy's and SciPy's threads hinder each other.
    """
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Return the controller of the thread pools of NumPy's and SciPy's linear algebra."""
    import scipy.linalg  # noqa: F401  (This loads SciPy's pool, so that it is found too.)

    return ThreadpoolController()


def each(
    label: str,
    work: Sequence[Callable[[], _Result]],
    progress: Progress | None = None,
    *,
    slow: bool = False,
) -> list[_Result]:
    """Call each function in `work`, in parallel if that pays, and return the results in order.

    The first pieces run in this process, and their time decides how many workers the rest deserve.
    If the pieces are known to be `slow`, all are shared out at once. A piece that fails in a worker
    is rerun here, to raise its exception. `label` names the progress line, and `progress` is called
    with (done, total) after each piece.
    """
    results: dict[int, _Result] = {}
    with step(label, len(work)) as shown:

        def keep(number: int, result: _Result) -> None:
            """Store the result of piece `number`, and report the progress."""
            results[number] = result
            shown.done += 1
            if progress:
                progress(shown.done, shown.total)

        start = time.monotonic()
        seconds_per_worker = _WORTH_A_WORKER[_START_METHOD]
        worker_count = len(work)
        while (
            not slow and len(results) < len(work) and time.monotonic() - start < seconds_per_worker
        ):
            keep(len(results), work[len(results)]())
        left = range(len(results), len(work))
        if results:
            worker_count = int(
                (time.monotonic() - start) / len(results) * len(left) / seconds_per_worker
            )
        worker_count = min(worker_count, _WORKERS.get(), len(left))
        if worker_count > 1 and _can_share(work):
            with closing(_from_workers(work, left, worker_count)) as finished:
                for number, result in finished:
                    keep(number, result)
        for number in left:
            if number not in results:
                keep(number, work[number]())
    return [results[number] for number in range(len(work))]


def _can_share(work: Sequence[Callable[[], Any]]) -> bool:
    """Return whether the work can be sent to worker processes.

    A worker cannot start workers, and without a fork the work must be picklable.
    """
    if multiprocessing.current_process().daemon:  # This process is a worker itself.
        return False
    try:
        return _START_METHOD == "fork" or bool(pickle.dumps(work))
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _from_workers(
    work: Sequence[Callable[[], Any]], numbers: range, count: int
) -> Generator[tuple[int, Any], None, None]:
    """Run the pieces with these `numbers` on `count` processes, yielding (number, result).

    It stops early if a piece fails, and raises ChildProcessError if a worker dies. All workers are
    killed when the generator ends.
    """
    context: Any = multiprocessing.get_context(_START_METHOD)
    workers: dict[Connection, Any] = {}
    waiting = iter(numbers)
    busy: dict[Any, int] = {}  # For each busy worker's pipe, this holds the number of its piece.
    try:
        for _ in range(count):
            parent_end, worker_end = context.Pipe()
            inherited = [*workers, parent_end] if _START_METHOD == "fork" else []
            worker = context.Process(target=_serve, args=(work, worker_end, inherited), daemon=True)
            with warnings.catch_warnings():  # No other thread holds a lock that the worker needs.
                warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
                worker.start()
            workers[parent_end] = worker
            worker_end.close()
        idle = list(workers)
        while True:
            for link, number in zip(idle, waiting, strict=False):
                link.send(number)
                busy[link] = number
            if not busy:
                return
            idle = cast(list[Connection], wait(list(busy)))
            for link in idle:
                answer = link.recv()
                if not answer:  # The piece has failed.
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
    """Run a worker's loop: receive a piece's number, and send back [result], or [] if it fails.

    `inherited` lists the parent's pipe ends that a forked worker must close; it is empty if the
    worker was spawned.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C, and ends all workers.
    gc.freeze()  # Otherwise garbage collection would copy all of the parent's memory.
    for end in inherited:  # Closing these makes the pipe break when the parent dies.
        end.close()
    threads = nullcontext() if inherited else _one_thread()  # A fork inherits the limit.
    with suppress(EOFError, ConnectionError), threads:
        while True:
            number = link.recv()
            try:
                answer = pickle.dumps([work[number]()])
            except Exception:
                answer = pickle.dumps([])
            link.send_bytes(answer)

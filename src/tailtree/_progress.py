"""One line on a terminal that says what a long step is doing, and goes when the step ends."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from multiprocessing import parent_process

_PATIENCE, _TICK = 2.0, 0.25  # seconds before the line appears, and between its updates


@dataclass
class Step:
    label: str
    total: int = 0  # the number of pieces of work, or 0 if they are not counted
    done: int = 0

    def __str__(self) -> str:
        return f"{self.label} {self.done}/{self.total}" if self.total else self.label


_OPEN: ContextVar[list[Step] | None] = ContextVar("steps", default=None)  # outermost first


def on_a_terminal() -> bool:
    """Return whether standard error is a terminal."""
    with suppress(AttributeError, OSError, ValueError):  # The stream may be closed, or be no file.
        return os.isatty(sys.stderr.fileno())
    return False


@contextmanager
def step(label: str, total: int = 0) -> Iterator[Step]:
    """Show `label` on a terminal's progress line while a slow block of code runs.

    The caller counts its `total` pieces of work in the `done` of the yielded object. Steps may be
    nested, and only the outermost starts the thread that draws. The block should print nothing.
    """
    current = Step(label, total)
    outer = _OPEN.get()
    steps = [] if outer is None else outer
    steps.append(current)
    token = _OPEN.set(steps)
    ended = threading.Event()
    painter = None
    is_main_thread = threading.current_thread() is threading.main_thread() and not parent_process()
    if outer is None and is_main_thread and on_a_terminal():
        painter = threading.Thread(target=_paint, args=(steps, ended), daemon=True)
        painter.start()
    try:
        yield current
    finally:
        ended.set()
        if painter:
            painter.join()
        steps.pop()
        _OPEN.reset(token)


def _paint(steps: list[Step], ended: threading.Event) -> None:
    """Redraw the progress line until `ended` is set, and then erase it.

    The line shows the outermost step that counts its pieces, or else the innermost. It bypasses
    `sys.stderr`, whose lock a forked worker could otherwise inherit in a locked state.
    """
    start = time.monotonic()
    width = 0
    terminal = sys.stderr.fileno()
    with suppress(OSError):  # The terminal may have been closed.
        while not ended.wait(_TICK if width else _PATIENCE):
            open_steps = steps.copy()
            shown = next((open_step for open_step in open_steps if open_step.total), open_steps[-1])
            line = f"{shown} ... {time.monotonic() - start:.0f} s".ljust(width)
            os.write(terminal, f"\r{line}\r".encode())
            width = len(line)
        if width:
            os.write(terminal, f"\r{' ' * width}\r".encode())

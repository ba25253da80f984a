"""The command line. Nothing heavy is imported until a command runs."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from tailtree.cli.parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `tailtree` command, and return its exit status. Bad input gives a one-line error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    while "--missing" in words[:-1]:  # argparse would mistake a code such as -1e20 for an option.
        at = words.index("--missing")
        words[at : at + 2] = [f"--missing={words[at + 1]}"]
    arguments = build_parser().parse_args(words)
    arguments.words = words
    from tailtree.cli import commands

    try:
        with warnings.catch_warnings(), _with_workers(arguments):
            warnings.showwarning = _show_warning
            getattr(commands, arguments.command)(arguments)
    except BrokenPipeError:  # The reader of the output, such as `head`, has stopped reading.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except MemoryError:
        return _fail("out of memory; use fewer rows or columns")
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error)
    except ValueError as error:
        return _fail(error)
    return 0


def _with_workers(arguments: Namespace) -> AbstractContextManager[None]:
    """Return a context that shares work among processes, if the command has --workers."""
    if "workers" not in arguments:
        return nullcontext()
    if "numpy" not in sys.modules:  # OpenBLAS would start idle threads that occupy cores.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from tailtree._workers import using

    return using(arguments.workers)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    """Print a Python warning as one plain line, without its file and line number."""
    print(f"warning: {message}", file=sys.stderr)


def _fail(cause: object, status: int = 1) -> int:
    """Print an error as one line, and then any notes attached to it; return the exit status."""
    print("tailtree: error:", " ".join(str(cause).splitlines()), file=sys.stderr)
    for note in getattr(cause, "__notes__", ()):
        print(note)
    return status

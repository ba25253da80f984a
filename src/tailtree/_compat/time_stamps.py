"""Time stamps for the rules of earlier releases, which use them to keep valid results."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tailtree.study.provenance.receipts import read_receipt, why_stale

_TICK = 10**7  # nanoseconds by which a result is made newer than the scripts


def is_stale(params: Mapping[str, Any], outputs: Iterable[str], **options: bool) -> bool:
    """Return whether a Snakemake job's outputs are out of date for its parameters and code.

    The test uses their receipts, the saved hashes of the settings, inputs and code that made them.
    """
    return bool(why_stale(params, outputs, **options))


@cache
def put_in_order(path: str, scripts: int) -> int:
    """Touch a valid result so that Snakemake will not rerun it; return its time stamp in ns.

    Copied files get time stamps in any order. The result is made no older than the inputs in its
    receipt (its record of how it was made), and newer than `scripts`, the scripts' time stamp.
    Inputs that are results too are treated first. A missing file gives 0.
    """
    if not Path(path).exists():
        return 0
    inputs = read_receipt(path).get("inputs", ())
    times = [put_in_order(p, scripts) if read_receipt(p) else _stamp(p) for p in inputs]
    due = max(scripts + _TICK, *times, 0)
    if due > _stamp(path):
        with suppress(OSError):  # In a read-only folder, nothing will run anyway.
            os.utime(path, ns=(due, due))
    return _stamp(path)


def _stamp(path: str) -> int:
    """Return a file's modification time in nanoseconds, or 0 if it does not exist."""
    return Path(path).stat().st_mtime_ns if Path(path).exists() else 0

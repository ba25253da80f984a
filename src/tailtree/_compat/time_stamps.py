"""Earlier rules keep Snakemake from rerunning a sound result by changing its time stamp."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tailtree.study.provenance.receipts import read_receipt, why_stale

_TICK = 10**7  # nanoseconds by which a result is made newer than the scripts


def is_stale(params: Mapping[str, Any], outputs: Iterable[str], **options: bool) -> bool:
    return bool(why_stale(params, outputs, **options))


@cache
def put_in_order(path: str, scripts: int) -> int:
    """Make a sound result no older than its inputs, and newer than the `scripts`' time stamp.

    A copy gets time stamps in any order, and Snakemake would rerun by those. Returns the new one.
    """
    if not Path(path).exists():
        return 0
    inputs = read_receipt(path).get("inputs", ())
    times = [put_in_order(p, scripts) if read_receipt(p) else _stamp(p) for p in inputs]
    if (due := max(scripts + _TICK, *times, 0)) > _stamp(path):
        with suppress(OSError):  # in a folder that can only be read, nothing will run anyway
            os.utime(path, ns=(due, due))
    return _stamp(path)


def _stamp(path: str) -> int:
    return Path(path).stat().st_mtime_ns if Path(path).exists() else 0

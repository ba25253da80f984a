"""A receipt for each result says what made it, and whether it must be made again.

Snakemake goes by time stamps and by its own folder. Neither survives a copy, or an input that is
replaced by an older file. A receipt goes by content, and lies beside its result in `.receipts/`.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from tailtree.io.files import sha256, write_atomically
from tailtree.study.software import software


def discard_receipts(outputs: Iterable[str]) -> None:
    for path in outputs:
        _place(path).unlink(missing_ok=True)


def write_receipts(
    params: Mapping[str, Any], inputs: Mapping[str, str], outputs: Iterable[str]
) -> None:
    """`inputs` has the fingerprints from when the job began."""
    makers = [software(), *(m for path in inputs for m in read_receipt(path).get("software", []))]
    shared = {
        "params": _hash(params),
        "code": params["task"]["code"],
        "inputs": inputs,
        "software": [maker for i, maker in enumerate(makers) if maker not in makers[:i]],
    }
    write_atomically(
        {_place(path): json.dumps({"sha256": sha256(Path(path))} | shared) for path in outputs}
    )


def read_receipt(path: str | Path) -> dict[str, Any]:
    """Empty if there is none."""
    try:
        return dict(json.loads(_place(path).read_bytes()))
    except (OSError, ValueError):
        return {}


def fingerprints(inputs: Iterable[str]) -> dict[str, str]:
    """Without the files of the workflow itself, which its code hash covers."""
    return {str(path): _fingerprint(path) for path in inputs if "source-cache" not in path}


def is_stale(params: Mapping[str, Any], outputs: Iterable[str]) -> bool:
    """Whether an output exists that these settings, this code and today's inputs did not make."""
    key = _hash(params)
    receipts = [read_receipt(path) for path in outputs if Path(path).exists()]
    return any(
        receipt.get("params") != key
        or any(_planned_fingerprint(path) != mark for path, mark in receipt["inputs"].items())
        for receipt in receipts
    )


def _fingerprint(path: str) -> str:
    """A file's SHA-256, and that of its receipt if it has one."""
    return "".join(sha256(file) for file in (Path(path), _place(path)) if file.is_file())


_planned_fingerprint = cache(_fingerprint)


def _place(path: str | Path) -> Path:
    return Path(path).parent / ".receipts" / f"{Path(path).name}.json"


def _hash(params: Mapping[str, Any]) -> str:
    return hashlib.sha256(msgspec.json.encode(dict(params))).hexdigest()[:16]

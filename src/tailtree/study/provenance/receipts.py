"""A receipt for each result says what made it, and whether it must be made again.

Snakemake goes by time stamps and by its own folder. Neither survives a copy, or an input that is
replaced by an older file. A receipt goes by content, and lies beside its result in `.receipts/`.
"""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import msgspec

from tailtree.io.files import sha256, write_atomically
from tailtree.study.provenance.plugin_inputs import changed_inputs
from tailtree.study.provenance.versions import software

# Names the folder that Snakemake works in. A job in a shadow folder keeps its receipts there.
WORKDIR = "TAILTREE_WORKDIR"
RECEIPTS = ".receipts"  # the folder beside a result


class _Software(TypedDict):
    commit: str | None
    uncommitted_changes: bool | None
    versions: dict[str, str | None]


class _Receipt(TypedDict):
    plugin_inputs: NotRequired[dict[str, str]]  # of its own job, and of the jobs before it
    sha256: str
    params: str
    code: str
    inputs: dict[str, str]
    software: list[_Software]


def discard_receipts(outputs: Iterable[str]) -> None:
    for path in outputs:
        _place(path).unlink(missing_ok=True)


def write_receipts(
    params: Mapping[str, Any],
    inputs: Mapping[str, str],
    outputs: Iterable[str],
    plugin_inputs: Mapping[str, str] | None = None,
) -> None:
    """Write each output's receipt, given the inputs' fingerprints from the job's start."""
    earlier = list(map(read_receipt, inputs))
    makers = [software(), *(m for receipt in earlier for m in receipt.get("software", []))]
    shared = {
        "params": _hash(params),
        "code": params["task"]["code"],
        "inputs": inputs,
        "software": [maker for i, maker in enumerate(makers) if maker not in makers[:i]],
    }
    if marks := all_plugin_inputs(earlier) | dict(plugin_inputs or {}):
        shared["plugin_inputs"] = marks
    write_atomically(
        {_place(path): json.dumps({"sha256": sha256(Path(path))} | shared) for path in outputs}
    )


def all_plugin_inputs(receipts: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    marks: dict[str, str] = {}
    for receipt in receipts:
        marks |= receipt.get("plugin_inputs", {})
    return dict(sorted(marks.items()))


def read_receipt(path: str | Path) -> dict[str, Any]:
    """Read a result's receipt, which is empty if it is missing or damaged."""
    try:
        return dict(msgspec.json.decode(_place(path).read_bytes(), type=_Receipt))
    except (OSError, ValueError, RecursionError):
        return {}


def fingerprints(inputs: Iterable[str]) -> dict[str, str]:
    """Fingerprint the inputs, but not the workflow's own files, which its code hash covers."""
    found = {str(path): _fingerprint(path) for path in inputs if "source-cache" not in path}
    for path, mark in found.items():
        receipt = read_receipt(path)
        if not mark.startswith(receipt.get("sha256", "")):
            raise ValueError(
                f"{path} has changed since it was made; run Snakemake again to remake it"
            )
        for key in changed_inputs(receipt.get("plugin_inputs", {})):
            kind, _, name = key.partition(":")
            if kind != "folder":  # the run itself may have added to a folder
                raise ValueError(
                    f"{name}, which a plugin uses, changed during the run; run Snakemake again"
                )
    return found


def why_stale(
    params: Mapping[str, Any],
    outputs: Iterable[str],
    *,
    dry_run: bool = False,
    to_publish: bool = False,
) -> str:
    """Say why an output is not what these settings, this code and today's inputs make, if so.

    One that was changed afterwards may hold someone's work, so a copy of it is kept. With
    `dry_run` nothing is about to be made or kept, and `to_publish` refuses a changed one.
    """
    present = [path for path in outputs if Path(path).exists()]
    changed = edited_results(present)
    if changed and to_publish:
        raise ValueError(
            f"{changed[0]} has changed since it was made, so no report may show it; run Snakemake "
            "first, which keeps a copy and makes it again"
        )
    for path in changed:
        _keep(path, dry_run)
    if changed:
        return "a result was edited"
    key = _hash(params)
    for receipt in map(read_receipt, present):
        if not receipt:
            return "no receipt says what made it"
        if receipt["code"] != params["task"]["code"]:
            return "the code or a package changed"
        if receipt["params"] != key:
            return "the settings changed"
        if keys := changed_inputs(receipt.get("plugin_inputs", {})):
            return f"{keys[0].partition(':')[2]} changed, which a plugin uses"
        if any(_planned_fingerprint(path) != mark for path, mark in receipt["inputs"].items()):
            return "an input changed"
    return ""


def edited_results(paths: Iterable[str]) -> list[str]:
    """List the results whose content is not the one in their receipt."""
    return [
        path
        for path in paths
        if Path(path).exists()
        and not _planned_fingerprint(path).startswith(read_receipt(path).get("sha256", ""))
    ]


@cache
def _keep(path: str, dry_run: bool) -> None:
    file = Path(path)
    copy = file.with_stem(f"{file.stem}.changed-{_planned_fingerprint(path)[:8]}")
    if not dry_run:
        shutil.copy2(file, copy)
    fate = (
        "; a run would make it again, and keep this one"
        if dry_run
        else ", so it is made again; this one is kept"
    )
    print(f"{path} has changed since it was made{fate} as {copy.name}", file=sys.stderr)


def _fingerprint(path: str) -> str:
    """A file's SHA-256, and that of its receipt if it has one."""
    return "".join(sha256(file) for file in (Path(path), _place(path)) if file.is_file())


_planned_fingerprint = cache(_fingerprint)


def _place(path: str | Path) -> Path:
    return Path(os.environ.get(WORKDIR, ""), path).parent / RECEIPTS / f"{Path(path).name}.json"


def _hash(params: Mapping[str, Any]) -> str:
    """Hash a job's parameters. A plugin counts by the hash of its code, and not by its comments."""
    if plugins := params.get("task", {}).get("plugins"):
        task = {**params["task"], "plugins": [(plugin.path, plugin.code) for plugin in plugins]}
        params = {**params, "task": task}
    return hashlib.sha256(msgspec.json.encode(dict(params))).hexdigest()[:16]

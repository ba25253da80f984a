"""Receipts: a JSON file for each result with hashes of the settings, code and inputs behind it.

A receipt decides whether its result must be made again. Snakemake goes by time stamps and by its
.snakemake folder, and neither survives a copy, or an input that is replaced by an older file. A
receipt goes by content, and lies beside its result in `.receipts/`.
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

# This environment variable names Snakemake's working folder, so that a job that runs in a shadow
# folder still keeps its receipts with the results.
WORKDIR = "TAILTREE_WORKDIR"
RECEIPTS = ".receipts"  # the folder beside a result


class _Software(TypedDict):
    commit: str | None
    uncommitted_changes: bool | None
    versions: dict[str, str | None]


class _Receipt(TypedDict):
    plugin_inputs: NotRequired[dict[str, str]]  # used by this job, or by the jobs before it
    sha256: str
    params: str
    code: str
    inputs: dict[str, str]
    software: list[_Software]


def discard_receipts(outputs: Iterable[str]) -> None:
    """Delete the receipt (the record of what made it) of each output file, if it has one."""
    for path in outputs:
        _receipt_path(path).unlink(missing_ok=True)


def write_receipts(
    params: Mapping[str, Any],
    inputs: Mapping[str, str],
    outputs: Iterable[str],
    plugin_inputs: Mapping[str, str] | None = None,
) -> None:
    """Write a receipt beside each output: a JSON record of what made it, to detect stale results.

    It holds hashes of the output, the job's `params` and the code. It also holds `inputs`, the
    input files' hashes from the job's start, and the software versions and `plugin_inputs` (hashes
    of what plugins used) of this job and of those that made its inputs.
    """
    input_receipts = list(map(read_receipt, inputs))
    all_software = [
        software(),
        *(m for receipt in input_receipts for m in receipt.get("software", [])),
    ]
    shared = {
        "params": _hash(params),
        "code": params["task"]["code"],
        "inputs": inputs,
        "software": [
            versions for i, versions in enumerate(all_software) if versions not in all_software[:i]
        ],
    }
    marks = all_plugin_inputs(input_receipts) | dict(plugin_inputs or {})
    if marks:
        shared["plugin_inputs"] = marks
    write_atomically(
        {
            _receipt_path(path): json.dumps({"sha256": sha256(Path(path))} | shared)
            for path in outputs
        }
    )


def all_plugin_inputs(receipts: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """Merge the receipts' hashes of the files and packages that plugins used, sorted by key."""
    marks: dict[str, str] = {}
    for receipt in receipts:
        marks |= receipt.get("plugin_inputs", {})
    return dict(sorted(marks.items()))


def read_receipt(path: str | Path) -> dict[str, Any]:
    """Read the receipt (the record of what made it) of a result file; {} if missing or damaged."""
    try:
        return dict(msgspec.json.decode(_receipt_path(path).read_bytes(), type=_Receipt))
    except (OSError, ValueError, RecursionError):
        return {}


def fingerprints(inputs: Iterable[str]) -> dict[str, str]:
    """Return a content hash for each of a job's input files, by path.

    Raise ValueError if an input was edited after it was made, or if something that a plugin used to
    make it has changed. The workflow's source files are skipped, as the code's hash covers them.
    """
    hashes = {str(path): _fingerprint(path) for path in inputs if "source-cache" not in path}
    for path, fingerprint in hashes.items():
        receipt = read_receipt(path)
        if not fingerprint.startswith(receipt.get("sha256", "")):
            raise ValueError(
                f"{path} has changed since it was made; run Snakemake again to remake it"
            )
        for key in changed_inputs(receipt.get("plugin_inputs", {})):
            kind, _, name = key.partition(":")
            if kind != "folder":  # the run itself may have added to a folder
                raise ValueError(
                    f"{name}, which a plugin uses, changed during the run; run Snakemake again"
                )
    return hashes


def why_stale(
    params: Mapping[str, Any],
    outputs: Iterable[str],
    *,
    dry_run: bool = False,
    to_publish: bool = False,
) -> str:
    """Return the reason why a job's existing outputs must be made again, or "" if they are current.

    Each output's receipt, the record of what made it, is compared with the job's `params` and the
    present code and inputs. An output that was edited may hold someone's work, so a copy is kept,
    except in a `dry_run`. With `to_publish`, an edited output raises ValueError instead.
    """
    present = [path for path in outputs if Path(path).exists()]
    edited = edited_results(present)
    if edited and to_publish:
        raise ValueError(
            f"{edited[0]} has changed since it was made, so no report may show it; run Snakemake "
            "first, which keeps a copy and makes it again"
        )
    for path in edited:
        _keep_edited_copy(path, dry_run)
    if edited:
        return "a result was edited"
    params_hash = _hash(params)
    for receipt in map(read_receipt, present):
        if not receipt:
            return "no receipt says what made it"
        if receipt["code"] != params["task"]["code"]:
            return "the code or a package changed"
        if receipt["params"] != params_hash:
            return "the settings changed"
        if keys := changed_inputs(receipt.get("plugin_inputs", {})):
            return f"{keys[0].partition(':')[2]} changed, which a plugin uses"
        if any(
            _planned_fingerprint(path) != fingerprint
            for path, fingerprint in receipt["inputs"].items()
        ):
            return "an input changed"
    return ""


def edited_results(paths: Iterable[str]) -> list[str]:
    """List the result files whose content differs from the hash recorded when they were made.

    A file that is missing, or has no such record, is not listed.
    """
    return [
        path
        for path in paths
        if Path(path).exists()
        and not _planned_fingerprint(path).startswith(read_receipt(path).get("sha256", ""))
    ]


@cache
def _keep_edited_copy(path: str, dry_run: bool) -> None:
    """Copy an edited result to <name>.changed-<hash> before it is remade, and tell the user.

    A `dry_run` only prints the message. The cache makes this happen once for each file.
    """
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
    """Return a file's SHA-256, then that of its receipt (the record of what made it), if any."""
    return "".join(sha256(file) for file in (Path(path), _receipt_path(path)) if file.is_file())


_planned_fingerprint = cache(_fingerprint)


def _receipt_path(path: str | Path) -> Path:
    """Return the path of a result file's receipt: .receipts/<name>.json in the same folder."""
    return Path(os.environ.get(WORKDIR, ""), path).parent / RECEIPTS / f"{Path(path).name}.json"


def _hash(params: Mapping[str, Any]) -> str:
    """Hash a job's parameters. A plugin counts by its path and code, and not by its comments."""
    if plugins := params.get("task", {}).get("plugins"):
        task = {**params["task"], "plugins": [(plugin.path, plugin.code) for plugin in plugins]}
        params = {**params, "task": task}
    return hashlib.sha256(msgspec.json.encode(dict(params))).hexdigest()[:16]

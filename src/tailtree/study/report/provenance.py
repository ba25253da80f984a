"""What a set of results was made from."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from tailtree.io.files import sha256, write_atomically
from tailtree.study.provenance.receipts import all_plugin_inputs, read_receipt
from tailtree.study.provenance.versions import software as software
from tailtree.study.settings.study import Settings


def provenance(
    settings: Settings, programs: Mapping[str, object], data: Mapping[str, str]
) -> dict[str, object]:
    """Return the core of provenance.json: the config, seeds, software and hashes of the data."""
    config = to_builtins(settings)
    config["plugins"] = {}
    for plugin in settings.plugins:
        config["plugins"] |= dict(plugin.modules)
        config["plugins"][plugin.path] = hashlib.sha256(plugin.source.encode()).hexdigest()
    del config["batch_size"]
    return {
        "config": config,
        "seeds": {
            "rule": "SeedSequence(seed, spawn_key=(sha256(stream)[:8], n, replication))",
            "seed": settings.seed,
            "streams": {name: entry.stream for name, entry in settings.scenarios.items()},
        },
        **programs,
        "data_sha256": {name: sha256(Path(path)) for name, path in data.items()},
    }


def write_provenance(
    settings: Settings, data: Mapping[str, Sequence[str]], results: Iterable[str], path: str
) -> None:
    """Write provenance.json, with the checksum, code and software of each result.

    These come from each result's receipt, the record of how it was made. `data` names the data
    files of each case study.
    """
    # Run times differ from run to run, and so would this file if it held their checksum.
    receipts = {r: read_receipt(r) for r in results if Path(r).name != "timings.csv"}
    makers = makers_of(receipts.values())
    made = {
        Path(os.path.relpath(result, Path(path).parent)).as_posix(): {
            "sha256": receipt["sha256"],
            "code": receipt["code"],
            "software": sorted(map(makers.index, receipt["software"])),
        }
        for result, receipt in receipts.items()
    }
    files = {
        name if len(paths) == 1 else f"{name}: {file}": file
        for name, paths in data.items()
        for file in paths
    }
    record = provenance(settings, in_all(makers), files) | {"software": makers, "results": made}
    if marks := all_plugin_inputs(receipts.values()):
        record["plugin_inputs"] = marks
    write_atomically({Path(path): json.dumps(record, indent=1, ensure_ascii=False) + "\n"})


def makers_of(receipts: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """List the distinct software versions that made some results, from the results' receipts."""
    every = [maker for receipt in receipts for maker in receipt.get("software", ())]
    return list({json.dumps(maker): maker for maker in every}.values())


def in_all(makers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Merge several records of software into one, which lists every commit and version.

    `uncommitted_changes` is True if any record has some, else None if any is unknown, else False.
    """
    return {
        "commit": _each(maker["commit"] for maker in makers),
        "uncommitted_changes": max(
            (maker["uncommitted_changes"] for maker in makers), key=lambda x: (bool(x), x is None)
        ),
        "versions": {
            name: _each(maker["versions"].get(name) for maker in makers)
            for name in makers[0]["versions"]
        },
    }


def _each(values: Iterable[str | None]) -> str | None:
    """Join the distinct known values with commas, or return None if there are none."""
    return ", ".join(dict.fromkeys(filter(None, values))) or None

"""What a set of results was made from."""

import json
import platform
import subprocess
from collections.abc import Mapping
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from tailtree.io.files import sha256, write_atomically
from tailtree.study.settings.study import Settings

_PACKAGES = ("tailtree", "numpy", "scipy", "pandas", "statsmodels", "matplotlib", "snakemake")


def software() -> dict[str, Any]:
    """Versions, and the commit if tailtree runs from a checkout."""
    root, commit, changed = Path(__file__).parents[4], None, None
    if (root / ".git").exists() and (root / "src" / "tailtree").is_dir():
        commit = _git(root, "rev-parse", "HEAD")
        changed = bool(_git(root, "status", "--porcelain", "--untracked-files=no"))
    else:  # pip notes the commit of an installation from git
        record = json.loads(distribution("tailtree").read_text("direct_url.json") or "{}")
        commit = record.get("vcs_info", {}).get("commit_id")
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    return {"commit": commit, "uncommitted_changes": changed, "versions": versions}


def provenance(
    settings: Settings, programs: Mapping[str, object], data: Mapping[str, str]
) -> dict[str, object]:
    config = to_builtins(settings)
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


def write_provenance(settings: Settings, data: Mapping[str, str], path: str) -> None:
    """`data` names the data file of each case study that has one."""
    text = json.dumps(provenance(settings, software(), data), indent=1, ensure_ascii=False)
    write_atomically({Path(path): text + "\n"})


def _git(root: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=root, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()

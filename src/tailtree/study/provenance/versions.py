"""The software that is running."""

import json
import platform
import subprocess
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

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


def _git(root: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=root, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def shipped_workflow() -> Path:
    """The folder with the Snakefile, rules and config that come with tailtree."""
    package = Path(__file__).parents[2]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def study_file(scripts: str | Path, path: str) -> Path:
    """Find a file of the study whose scripts are in this folder.

    A workflow that is read from git has no folder on the disk, and gets the installed file.
    """
    copy = Path(scripts).parent.parent / path
    return copy if copy.exists() else shipped_workflow() / path

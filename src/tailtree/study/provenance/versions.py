"""The versions of the running software, and the places of the workflow's files."""

import json
import platform
import subprocess
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

_PACKAGES = ("tailtree", "numpy", "scipy", "pandas", "statsmodels", "matplotlib", "snakemake")


def software() -> dict[str, Any]:
    """Return the versions of Python and the main packages, and tailtree's git commit if known.

    "uncommitted_changes" is None unless tailtree runs from a git checkout.
    """
    root = Path(__file__).parents[4]
    changed = None
    if (root / ".git").exists() and (root / "src" / "tailtree").is_dir():
        commit = _git(root, "rev-parse", "HEAD")
        changed = bool(_git(root, "status", "--porcelain", "--untracked-files=no"))
    else:  # pip notes the commit of an installation from git
        record = json.loads(distribution("tailtree").read_text("direct_url.json") or "{}")
        commit = record.get("vcs_info", {}).get("commit_id")
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    return {"commit": commit, "uncommitted_changes": changed, "versions": versions}


def _git(root: Path, *arguments: str) -> str | None:
    """Run a git command in the folder `root`, and return its output, or None if it fails."""
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=root, capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def shipped_workflow() -> Path:
    """Return the folder with the Snakefile, rules and config that come with tailtree.

    It lies within the installed package, or is the root of a source checkout.
    """
    package = Path(__file__).parents[2]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def study_file(scripts: str | Path, path: str) -> Path:
    """Return the file at `path` in the study folder whose workflow/scripts folder is `scripts`.

    If it is not there, as when Snakemake reads the workflow from git, return tailtree's copy.
    """
    copy = Path(scripts).parent.parent / path
    return copy if copy.exists() else shipped_workflow() / path

"""Clear the lock that a killed Snakemake left behind. `make` runs this module."""

import shutil
from pathlib import Path

import psutil


def clear_stale_lock(folder: Path) -> None:
    """Delete Snakemake's lock in `folder`, unless a Snakemake on this machine is running there."""
    locks = folder / ".snakemake" / "locks"
    if not locks.is_dir() or not any(locks.iterdir()):
        return
    for process in psutil.process_iter(["cmdline", "cwd"]):
        words = [Path(word).name for word in (process.info["cmdline"] or [])[:3]]
        if "snakemake" in words and process.info["cwd"] == str(folder.resolve()):
            return
    shutil.rmtree(locks)


if __name__ == "__main__":
    clear_stale_lock(Path.cwd())

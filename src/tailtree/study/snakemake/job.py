"""What every workflow script does around its work."""

import gc
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from functools import partial
from io import TextIOWrapper
from pathlib import Path
from typing import Any

from tailtree.study.parts.calling import exit_words
from tailtree.study.parts.plugins import load_plugins, place_in_plugin, texts_in
from tailtree.study.provenance.digest import check_code
from tailtree.study.provenance.plugin_inputs import WATCHER
from tailtree.study.provenance.receipts import discard_receipts, fingerprints, write_receipts
from tailtree.study.settings.planning import is_a_batch
from tailtree.study.simulation.journal import RunningCode, keep_journals
from tailtree.study.simulation.progress import PROGRESS

_END_OF_PREAMBLE = "######## snakemake preamble end #########\n"


@contextmanager
def job(script: Mapping[str, Any]) -> Iterator[Any]:
    """Wrap the work of a workflow script, given its `globals()`, and yield its `snakemake` object.

    Output goes to the job's log, and the job's plugins are loaded first. On success each output
    gets a receipt, a record of the settings, code and inputs that made it. A failure leaves its
    traceback in the log, and exits with a one-line message.
    """
    snakemake = script["snakemake"]
    gc.freeze()  # a job is short: it need not search the imported modules for garbage
    gc.set_threshold(50_000)
    params = dict(snakemake.params.items())
    discard_receipts(snakemake.output)
    wildcards = dict(snakemake.wildcards.items())
    progress = (
        PROGRESS.published_beside(snakemake.log[0]) if is_a_batch(wildcards) else nullcontext()
    )
    with _unbuffered(Path(snakemake.log[0])) as log:
        try:
            with redirect_stdout(log), redirect_stderr(log), progress:
                inputs = fingerprints(snakemake.input)
                task = params.get("task", {})
                if plugins := task.get("plugins", ()):
                    WATCHER.watch_files()
                    load_plugins(plugins)
                if "code" in task:
                    hashes = [task["code"], *plugins]
                    keep_journals(RunningCode(hashes, partial(_checked_plugin_inputs, task)))
                yield snakemake
                if "code" in task:
                    write_receipts(params, inputs, snakemake.output, _checked_plugin_inputs(task))
        except SystemExit as error:
            if not place_in_plugin(error):
                raise
            traceback.print_exc(file=log)
            sys.exit(f"error: {place_in_plugin(error)}{exit_words(error)}")
        except Exception as error:
            traceback.print_exc(file=log)
            sys.exit(f"error: {place_in_plugin(error)}{error}")
        if peak := peak_megabytes():  # it helps to size jobs for a cluster
            print(f"Peak memory: {int(peak)} MB", file=log)


def _unbuffered(path: Path) -> TextIOWrapper:
    """Open a log file for writing without a buffer, so that all output shows in it at once."""
    return TextIOWrapper(path.open("wb", buffering=0), encoding="utf-8", write_through=True)


def _checked_plugin_inputs(task: Mapping[str, Any]) -> dict[str, str]:
    """Return hashes of the files and packages that the job's plugins have used so far.

    First raise ValueError if the running code differs from the hashes planned in `task`.
    """
    running = Path(sys.argv[0])
    check_code(task, script_text(running), running)
    return WATCHER.inputs(texts_in(task["settings"])) if task.get("plugins") else {}


def script_text(running: Path) -> str:
    """Return a workflow script's source, from the temporary copy `running` that Snakemake runs.

    Snakemake's preamble is cut off. A script from git has no other file to read.
    """
    return running.read_text(encoding="utf-8").partition(_END_OF_PREAMBLE)[2]


def peak_megabytes() -> float | None:
    """Return the peak resident memory of this process in MB, or None if the system is not Linux."""
    status = Path("/proc/self/status")
    match = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(match[1]) / 1024 if match else None

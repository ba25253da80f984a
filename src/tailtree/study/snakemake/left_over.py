"""Finding the results that an earlier config made, and that the present config does not make."""

import os
import textwrap
from collections.abc import Collection, Iterator
from pathlib import Path

from tailtree.study import targets
from tailtree.study.provenance.receipts import RECEIPTS
from tailtree.study.report.print_jobs import print_jobs
from tailtree.study.settings.study import Settings

_CACHES = ("batches", "downloads", "logs")  # which later runs reuse, and which nobody reads
_SEPARATE_TARGETS = ("robustness", "validation")  # folders that no other setting removes
_WHOLE_RUN = ("report.html", "provenance.json", "summary.txt")
_MOST_NAMED = 12


def left_over_notice(settings: Settings, run_outputs: Collection[str]) -> str:
    """Return a notice of the old result files that the present config does not make, or "".

    `run_outputs` are the outputs of this run's jobs. A long list is cut short, and written in full
    to logs/left_over.txt. No result is deleted.
    """
    results = Path(settings.results)
    list_file = results / "logs" / "left_over.txt"
    current = {*map(Path, run_outputs), *_made_by(settings)}
    files = [path for path in _with_receipts(results) if path not in current]
    list_file.unlink(missing_ok=True)
    if not files:
        return ""
    names = [path.relative_to(results).as_posix() for path in files]
    text = f"This config does not make these files in {results}, so they may be out of date: "
    text += ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        list_file.parent.mkdir(exist_ok=True)
        list_file.write_text("".join(f"{path}\n" for path in files), encoding="utf-8")
        text += f", and {len(names) - _MOST_NAMED} more that {list_file} lists"
    return textwrap.fill(
        f"{text}. Nothing was deleted.", 100, break_long_words=False, break_on_hyphens=False
    )


def _made_by(settings: Settings) -> set[Path]:
    """Return every result file that these settings can make, whether or not this run asks."""
    files = targets.all_files(settings) + [f"{settings.results}/{name}" for name in _WHOLE_RUN]
    files += [f"{settings.results}/{name}/fit.json" for name in settings.case_studies]
    for name in settings.robustness:
        tables = [*targets.SCENARIO_TABLES, "summary_by_model", "tree_errors_by_model"]
        files += targets.scenario_tables(settings, name, tables)
    jobs = print_jobs(settings)
    for target in _SEPARATE_TARGETS:
        files += jobs[f"print_{target}"].outputs
    return set(map(Path, files))


def _with_receipts(results: Path) -> Iterator[Path]:
    """Yield the files under `results` that the workflow made, as shown by their having a receipt.

    A user's files have none. Caches, hidden folders, nested studies, and the robustness and
    validation folders are skipped.
    """
    for place, folders, files in os.walk(results):
        folder = Path(place)
        is_another_study = folder != results and (folder / "logs").is_dir()
        if is_another_study or (folder.parent == results and folder.name in _SEPARATE_TARGETS):
            folders.clear()
            continue
        folders[:] = sorted(n for n in folders if n not in _CACHES and not n.startswith("."))
        for name in sorted(files):
            if (folder / RECEIPTS / f"{name}.json").is_file():
                yield folder / name

"""Brief console output for a run, in place of Snakemake's. Its log file still has every line."""

import logging
import math
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tailtree.study.snakemake.monitor import BatchJob, Monitor

_WIDTH = 100
_MOST_STEPS = 40  # the most lines of progress, however many jobs there are
_SECONDS_BETWEEN_LOOKS = 1  # at the batches that are running
_SECONDS_OF_A_LONG_RUN = 60  # after which each line of progress also gives the time left
_ROUTINE_EVENTS = {
    *("workflow_started", "run_info", "resources_info", "progress"),
    *("job_info", "group_info", "job_started", "job_finished"),
}
_ROUTINE_LINES = (
    "Assuming unrestricted",
    "Using shell",
    "Select jobs",
    "Execute ",
    "Complete log",
    "Elapsed time",
)
_AFTER_A_FAILURE = (
    "Shutting down",
    "Exiting because",
    "Complete log",
    "Elapsed time",
    "At least one job did not",
)


class Console:
    """Filters Snakemake's log records, and prints progress, reasons for reruns and a summary."""

    def __init__(self, results: str) -> None:
        """Start following a Snakemake run that writes to the folder `results`."""
        self.results = results
        self.started = time.time()
        self.has_report = self.failed = self.planned = self.has_other_errors = False
        self.reruns: dict[str, dict[str, None]] = {}  # the first output of each job, by reason
        self.jobs: dict[int, str] = {}  # a description of each started job, by its id
        self.done = self.total = 0  # counts of jobs
        self._monitor = Monitor()
        self._is_closed = threading.Event()
        self._list_batches: Callable[[], dict[int, BatchJob]] | None = None

    def watch(self, logger: logging.Logger, *, terse: bool) -> None:
        """Attach filters to Snakemake's logger, to follow the run and to trim its console output.

        With `terse`, Snakemake's routine messages give way to brief lines of progress.
        """
        logger.addFilter(self._observe)
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._is_not_about_the_verdict)
                if terse:
                    handler.addFilter(self._abridge)

    def show_progress(
        self, list_batches: Callable[[], dict[int, BatchJob]], *, aloud: bool
    ) -> None:
        """Start following the simulation jobs; with `aloud`, a thread prints their progress.

        `list_batches` returns those jobs by id. It is called only when the first job starts, since
        Snakemake has not chosen them before.
        """
        self._list_batches = list_batches
        if aloud:
            threading.Thread(target=self._report_progress, daemon=True).start()

    def note_rerun(self, path: str, reason: str) -> None:
        """Note that the result `path` is out of date, to print why once the jobs are planned."""
        self.reruns.setdefault(reason, {})[path] = None

    def close(self, notices: Sequence[str], summary: str, verdict: str) -> None:
        """Stop reporting progress, and print the `notices` and the closing text of the run.

        `verdict` is the path of the comparison with the reference results, which is printed if this
        run wrote it. Otherwise a successful run with a report prints the file `summary`. A notice
        that the summary holds already is not repeated.
        """
        self._is_closed.set()
        verified = self._was_written(verdict)
        lines = []
        has_summary = self.has_report and self.planned and not (self.failed or verified)
        if has_summary:
            lines = Path(summary).read_text(encoding="utf-8").splitlines()
        for notice in notices:
            if notice not in "\n".join(lines):
                _say(f"\n{notice}")
        if has_summary:
            _say("", *(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines))
            _say(f"Report: {Path(summary).with_name('report.html')}")
        if verified:
            _say("", Path(verdict).read_text(encoding="utf-8"))

    def _report_progress(self) -> None:
        """Poll the running simulation jobs each second and print their news, until the run ends."""
        while not self._is_closed.wait(_SECONDS_BETWEEN_LOOKS):
            for line in self._monitor.news(time.monotonic()):
                _say(line)

    def _follow_jobs(self, record: logging.LogRecord) -> None:
        """Tell the progress monitor if this Snakemake log record is a job's start, end or failure.

        The first start also gives the monitor its list of simulation jobs.
        """
        event = _event(record)
        fields = vars(record)
        if event == "job_info":
            if self._list_batches:
                self._monitor.jobs = self._list_batches()
                self._list_batches = None
            self._monitor.note_start(fields["jobid"])
        elif event == "job_finished":
            self._monitor.note_end(fields["job_id"])
        elif event == "job_error":
            self._monitor.note_end(fields["jobid"])

    def _was_written(self, path: str) -> bool:
        """Return whether the file at `path` was written during this run."""
        return Path(path).is_file() and Path(path).stat().st_mtime > self.started

    def _is_not_about_the_verdict(self, record: logging.LogRecord) -> bool:
        """Filter log records: return False for Snakemake's errors about a failed `verify` job.

        That job fails on purpose if the results differ from the reference, and its verdict is
        printed at the end. Snakemake's closing lines still show if another error occurred.
        """
        verdict = f"{self.results}/logs/verdict.log"
        text = str(record.msg)
        if record.levelno >= logging.ERROR or text.startswith(_AFTER_A_FAILURE):
            if verdict in getattr(record, "log", ()) or "verify.py' returned non-zero" in text:
                return not self._was_written(verdict)
            if any(words in text for words in _AFTER_A_FAILURE):
                return self.has_other_errors or not self._was_written(verdict)
            self.has_other_errors = True
        return True

    def _observe(self, record: logging.LogRecord) -> bool:
        """Update the run's state from a Snakemake log record, and return True to let it pass.

        Once the jobs are planned, this also prints each reason why results are out of date.
        """
        self._follow_jobs(record)
        self.failed |= record.levelno >= logging.ERROR
        self.planned |= _event(record) == "run_info" or "Nothing to be done" in str(record.msg)
        while self.planned and self.reruns:
            reason, (first, *others) = self.reruns.popitem()
            more = f" and the results of {len(others)} more jobs" if others else ""
            line = f"Out of date, since {reason}: {self._short(first)}{more}"
            _say(textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_long_words=False))
        return True

    def _abridge(self, record: logging.LogRecord) -> bool:
        """Filter log records: reject Snakemake's routine ones, and print progress instead.

        At most about 40 lines count the finished jobs. Warnings and errors always pass, and after a
        failure so do the routine lines of plain text.
        """
        fields: dict[str, Any] = vars(record)
        event = _event(record)
        if record.levelno > logging.INFO:
            return True
        if event == "run_info" and "stats" in fields:
            self.total = fields["stats"].get("total", 0)
            noun = "job" if self.total == 1 else "jobs"
            _say(f"Running {self.total} {noun}; --verbose shows more.")
        elif event == "job_info":
            output = self._short(next(iter(fields["output"]), ""))
            self.jobs[fields["jobid"]] = f"{fields['rule_name']} {output}".strip()
        elif event == "job_finished":
            self.done += 1
            jobs_per_line = math.ceil(max(self.total, 1) / _MOST_STEPS)
            if self.done % jobs_per_line == 0 or self.done == self.total:
                minutes, seconds = divmod(int(time.time() - self.started), 60)
                count = f"{self.done:{len(str(self.total))}}/{self.total}"
                clock = ", ".join(filter(None, [f"{minutes}:{seconds:02}", self._time_left()]))
                _say(f"[{count}, {clock}] {self.jobs.get(fields['job_id'], '')}")
        routine = event in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_LINES)
        return not routine or (self.failed and not event)

    def _time_left(self) -> str:
        """Return the simulations' remaining time in words, or "" in the run's first minute.

        The words say that other jobs, such as those of the validation, are not counted.
        """
        is_long = time.time() - self.started > _SECONDS_OF_A_LONG_RUN
        left = self._monitor.time_left() if is_long else ""
        return f"{left} in the simulations" if left else ""

    def _short(self, path: str) -> str:
        """Return a path without the results folder at its start, for display."""
        return path.removeprefix(f"{self.results}/")


def _event(record: logging.LogRecord) -> str:
    """Return a Snakemake log record's event name, such as "job_info", or "" if it has none."""
    return getattr(getattr(record, "event", None), "value", "")


def _say(*lines: str) -> None:
    """Print lines to standard error at once."""
    print(*lines, sep="\n", file=sys.stderr, flush=True)

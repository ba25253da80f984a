"""A short account of a run, in place of Snakemake's. Its log file still has every line."""

import logging
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tailtree.study.snakemake.monitor import BatchJob, Monitor

_WIDTH = 100
_MOST_STEPS = 40  # lines of progress, however many jobs there are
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
    def __init__(self, results: str) -> None:
        self.results, self.started = results, time.time()
        self.has_report = self.failed = self.planned = self.has_other_errors = False
        self.reruns: dict[str, dict[str, None]] = {}  # the first output of each job, by reason
        self.jobs: dict[int, str] = {}
        self.done = self.total = 0
        self._monitor, self._is_closed = Monitor(), threading.Event()
        self._list_batches: Callable[[], dict[int, BatchJob]] | None = None

    def watch(self, logger: logging.Logger, *, terse: bool) -> None:
        logger.addFilter(self._observe)
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._is_not_about_the_verdict)
                if terse:
                    handler.addFilter(self._abridge)

    def show_progress(
        self, list_batches: Callable[[], dict[int, BatchJob]], *, aloud: bool
    ) -> None:
        """Follow the batches that have to run. They can be listed once the first job starts."""
        self._list_batches = list_batches
        if aloud:
            threading.Thread(target=self._report_progress, daemon=True).start()

    def note_rerun(self, path: str, reason: str) -> None:
        self.reruns.setdefault(reason, {})[path] = None

    def close(self, notices: Sequence[str], summary: str, verdict: str) -> None:
        """End with the notices, and the verdict if this run verified or else the summary."""
        self._is_closed.set()
        verified, lines = self._was_written(verdict), []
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
        while not self._is_closed.wait(_SECONDS_BETWEEN_LOOKS):
            for line in self._monitor.news(time.monotonic()):
                _say(line)

    def _follow_jobs(self, record: logging.LogRecord) -> None:
        event, about = _event(record), vars(record)
        if event == "job_info":
            if self._list_batches:
                self._monitor.jobs, self._list_batches = self._list_batches(), None
            self._monitor.note_start(about["jobid"])
        elif event == "job_finished":
            self._monitor.note_end(about["job_id"])
        elif event == "job_error":
            self._monitor.note_end(about["jobid"])

    def _was_written(self, path: str) -> bool:
        return Path(path).is_file() and Path(path).stat().st_mtime > self.started

    def _is_not_about_the_verdict(self, record: logging.LogRecord) -> bool:
        """Hold back Snakemake's account of a `verify` that failed because results differ.

        Such a job has done its work, and the verdict that ends the run says all there is to say.
        """
        verdict, text = f"{self.results}/logs/verdict.log", str(record.msg)
        if record.levelno >= logging.ERROR or text.startswith(_AFTER_A_FAILURE):
            if verdict in getattr(record, "log", ()) or "verify.py' returned non-zero" in text:
                return not self._was_written(verdict)
            if any(words in text for words in _AFTER_A_FAILURE):
                return self.has_other_errors or not self._was_written(verdict)
            self.has_other_errors = True
        return True

    def _observe(self, record: logging.LogRecord) -> bool:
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
        """Print our line for a routine record, and let all others through."""
        about: dict[str, Any] = vars(record)
        event = _event(record)
        if record.levelno > logging.INFO:
            return True
        if event == "run_info" and "stats" in about:
            self.total = about["stats"].get("total", 0)
            _say(f"Running {self.total} job{'s' * (self.total != 1)}; --verbose shows more.")
        elif event == "job_info":
            output = self._short(next(iter(about["output"]), ""))
            self.jobs[about["jobid"]] = f"{about['rule_name']} {output}".strip()
        elif event == "job_finished":
            self.done += 1
            if self.done % -(-max(self.total, 1) // _MOST_STEPS) == 0 or self.done == self.total:
                minutes, seconds = divmod(int(time.time() - self.started), 60)
                count = f"{self.done:{len(str(self.total))}}/{self.total}"
                clock = ", ".join(filter(None, [f"{minutes}:{seconds:02}", self._time_left()]))
                _say(f"[{count}, {clock}] {self.jobs.get(about['job_id'], '')}"[:_WIDTH])
        routine = event in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_LINES)
        return not routine or (self.failed and not event)

    def _time_left(self) -> str:
        is_long = time.time() - self.started > _SECONDS_OF_A_LONG_RUN
        return self._monitor.time_left() if is_long else ""

    def _short(self, path: str) -> str:
        return path.removeprefix(f"{self.results}/")


def _event(record: logging.LogRecord) -> str:
    return getattr(getattr(record, "event", None), "value", "")


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)

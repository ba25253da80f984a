"""Findings: the doubts that checks raise about the data or a fit, each with a remedy.

Warnings, the command line, the report and fit.json all show the same findings.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tailtree._common import DataWarning, Node

# The kinds of finding come gravest first: wrong data, then what changes the return levels most,
# then wrong joint answers, then wrong intervals, then data that went unused. Each kind maps to the
# sentence that the report shows if its check finds nothing.
KINDS = {
    "missing-code": "No value looks like a code for a missing one.",
    "censoring": "Every limit of a censored value is found in the data.",
    "outage": "No variable is stuck at one value.",
    "clustering": "High rows or events do not follow each other too often.",
    "spike": "No value lies far beyond all the others.",
    "cap": "No values pile up at a bound.",
    "historic-floods": "No large floods stand alone before the gauged years.",
    "uneven-seasons": "The gaps do not fall mostly on the stormy or on the calm season.",
    "step": "The high values do not jump from one year on.",
    "trend": "The high values show no trend that the fit lacks.",
    "exceedances": "The record passes no level far more often than its return period allows.",
    "spread-trend": "No doubtful fall in the spread lowers a rare level.",
    "extrapolation": "No trend is followed far beyond the record.",
    "end-point": "The levels lie within the fitted tails.",
    "low-threshold": "The thresholds lie above the body of the data.",
    "low-peaks": "The low peaks do not steer the law of the annual maxima.",
    "tail-fit": "The test of fit rejects no tail, though single extremes may still lie far off.",
    "lag": "No variable's extremes come days, or a year, after another's.",
    "fading": "The dependence does not seem to fade faster than the model's.",
    "tree-misfit": "The tree describes the variables that no edge joins.",
    "independence": "No answer rests on groups being independent.",
    "other-tail": "No answer rests on values that no tail was fitted to.",
    "peaks": "No total adds up peaks from different days.",
    "overdispersion": "The years differ by no more than chance.",
    "time-axis": "The dates leave no doubt about the time that was observed.",
    "short-season": "All variables are observed in much the same season.",
    "bounded-tail": "No margin has a short bounded tail.",
    "rounding": "The values above each threshold are not coarsely rounded.",
    "flagged-edge": "Every edge has a valid standard error.",
    "thin-overlap": "No edge rests on a short overlap.",
    "ties": "Few values tie at the threshold of the dependence.",
    "sampling": "Every simulated answer is within 1%.",
    "resamples": "Every resample of the bootstrap could be fitted.",
    "incomplete-rows": "No row was left out for a missing value.",
    "empty-column": "Every column has values.",
    "reading": "The files left no doubt about how to read them.",
}
FINDING_COLUMNS = ("kind", "stations", "size", "message", "remedy")
BOOTSTRAP = {"bootstrap": 200}  # A finding that advises a bootstrap has these `options`.
# Among the options that remedies can set, these change the return levels.
_OPTIONS_OF_THE_LEVELS = {"decluster", "trend", "threshold"}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A doubt that a check raises about the data or a fit, with a remedy for the user."""

    kind: str
    stations: tuple[Node, ...] = ()  # empty if the finding concerns the data as a whole
    size: float | None = None  # docs/reference/findings.md says what each kind measures.
    message: str
    remedy: str
    # The next three fields are used while a fit is made, and are not saved.
    # `options` holds the analysis options that are sure to mend the problem, if there are any.
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    minor: bool = field(default=False, compare=False)  # whether it could change no decision
    # If the finding advises a bootstrap, this is the doubt that remains after one has been run.
    after_bootstrap: "Finding | None" = field(default=None, compare=False)

    def record(self) -> dict[str, Any]:
        """Return the fields of this warning that are saved and shown in tables, as a dict."""
        return {name: getattr(self, name) for name in FINDING_COLUMNS}

    def __str__(self) -> str:
        return f"{self.message}; {self.remedy}" if self.remedy else self.message


@dataclass(frozen=True)
class Checks:
    """The kinds of check that ran, and what they found. Adding two joins them."""

    ran: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    def __add__(self, other: "Checks") -> "Checks":
        """Merge two sets of checks, with their kinds and their findings sorted gravest first."""
        ran = tuple(kind for kind in KINDS if kind in self.ran + other.ran)
        findings = sorted(self.findings + other.findings, key=lambda f: list(KINDS).index(f.kind))
        return Checks(ran, tuple(findings))

    def without(self, *kinds: str) -> "Checks":
        """Return these checks without the given kinds, as if those had never run."""
        ran = tuple(kind for kind in self.ran if kind not in kinds)
        return Checks(ran, tuple(f for f in self.findings if f.kind not in kinds))

    def has(self, kind: str) -> bool:
        """Return whether the check of this kind, such as "trend", found a problem."""
        return any(finding.kind == kind for finding in self.findings)

    def split(self, bootstrapped: bool) -> tuple["Checks", list[str]]:
        """Return the checks with only the findings that need a warning, and the others as notes.

        A finding becomes a note if it is minor, or if it advises a bootstrap and the fit was
        `bootstrapped`. Any doubt that the bootstrap does not resolve stays a warning. A kind with
        only notes is no longer listed as run, so that it is not reported as passed.
        """
        kept, notes = [], []
        for finding in self.findings:
            is_mended = bootstrapped and finding.options == BOOTSTRAP
            if finding.minor:
                notes.append(f"Note: {finding.message}.")
            elif is_mended and finding.after_bootstrap:
                kept.append(finding.after_bootstrap)
            elif is_mended:
                notes.append(f"Note: {finding.message}. The bootstrap allows for that.")
            else:
                kept.append(finding)
        all_kinds = {finding.kind for finding in self.findings}
        only_noted = all_kinds - {finding.kind for finding in kept}
        ran = tuple(kind for kind in self.ran if kind not in only_noted)
        return Checks(ran, tuple(kept)), notes

    @property
    def passed(self) -> list[str]:
        """A sentence for the report on each check that ran and found nothing wrong."""
        return [KINDS[kind] for kind in self.ran if not self.has(kind)]


_collected: ContextVar[list[Finding] | None] = ContextVar("collected", default=None)


def changing_the_levels(findings: Iterable[Finding]) -> list[str]:
    """Return the kinds of finding whose recommended options would change the return levels."""
    kinds = (f.kind for f in findings if _OPTIONS_OF_THE_LEVELS.intersection(f.options))
    return list(dict.fromkeys(kinds))


def announce(findings: Iterable[Finding], depth: int = 1) -> None:
    """Issue a DataWarning for each finding, or gather them if inside `collect_findings`.

    The warning points at the user's code, which lies `depth` calls above the caller.
    """
    collected = _collected.get()
    if collected is not None:
        collected.extend(findings)
        return
    for finding in findings:
        warnings.warn(str(finding), DataWarning, stacklevel=depth + 2)


@contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Yield a list that gathers the findings about the data, which would otherwise be warnings.

    The command line and the study call the public functions in this way. Unlike
    `warnings.catch_warnings`, it affects only the calling thread.
    """
    collected: list[Finding] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)

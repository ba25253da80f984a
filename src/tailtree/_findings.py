"""What a check finds. Warnings, the command line, the page and fit.json all show these."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tailtree._common import DataWarning, Node

# The kinds, the gravest first: wrong data, then what changes the return levels most, then wrong
# joint answers, then wrong intervals, then data that went unused. Each has what the page says if
# its check finds nothing.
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
BOOTSTRAP = {"bootstrap": 200}  # the options of the remedies that advise one
_OPTIONS_OF_THE_LEVELS = {"decluster", "trend", "threshold"}  # among those of all sure remedies


@dataclass(frozen=True, kw_only=True)
class Finding:
    kind: str
    stations: tuple[Node, ...] = ()  # none, if it is about the data as a whole
    size: float | None = None  # docs/reference/findings.md says of what
    message: str
    remedy: str
    # These three serve while a fit is made, and are not saved.
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)  # that mend it, surely
    minor: bool = field(default=False, compare=False)  # whether it could change no decision
    # The doubt that is left when the bootstrap that it advises has been run.
    after_bootstrap: "Finding | None" = field(default=None, compare=False)

    def record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FINDING_COLUMNS}

    def __str__(self) -> str:
        return f"{self.message}; {self.remedy}" if self.remedy else self.message


@dataclass(frozen=True)
class Checks:
    """The kinds of check that ran, and what they found. Adding two joins them."""

    ran: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    def __add__(self, other: "Checks") -> "Checks":
        ran = tuple(kind for kind in KINDS if kind in self.ran + other.ran)
        found = sorted(self.findings + other.findings, key=lambda f: list(KINDS).index(f.kind))
        return Checks(ran, tuple(found))

    def without(self, *kinds: str) -> "Checks":
        ran = tuple(kind for kind in self.ran if kind not in kinds)
        return Checks(ran, tuple(f for f in self.findings if f.kind not in kinds))

    def has(self, kind: str) -> bool:
        return any(finding.kind == kind for finding in self.findings)

    def split(self, bootstrapped: bool) -> tuple["Checks", list[str]]:
        """Keep the findings that call for a warning, and turn the others into notes.

        The others are minor, or ask for a bootstrap that has been run. Any doubt that the
        bootstrap does not resolve stays a warning.
        """
        kept, notes, noted_kinds = [], [], set()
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
            noted_kinds.add(finding.kind)
        gone = noted_kinds - {finding.kind for finding in kept}
        return Checks(tuple(kind for kind in self.ran if kind not in gone), tuple(kept)), notes

    @property
    def passed(self) -> list[str]:
        return [KINDS[kind] for kind in self.ran if not self.has(kind)]


_collected: ContextVar[list[Finding] | None] = ContextVar("collected", default=None)


def changing_the_levels(findings: Iterable[Finding]) -> list[str]:
    """Name the kinds of finding whose sure remedies will change the return levels."""
    kinds = (f.kind for f in findings if _OPTIONS_OF_THE_LEVELS.intersection(f.options))
    return list(dict.fromkeys(kinds))


def announce(findings: Iterable[Finding], depth: int = 1) -> None:
    """Warn of findings, from the user's line that lies `depth` calls above the caller's."""
    if (collected := _collected.get()) is not None:
        collected.extend(findings)
        return
    for finding in findings:
        warnings.warn(str(finding), DataWarning, stacklevel=depth + 2)


@contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Gather the findings that the public functions would warn of, in place of the warnings.

    This is how the command line and the study call them. Unlike `warnings.catch_warnings`, it
    concerns the calling thread alone.
    """
    collected: list[Finding] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)

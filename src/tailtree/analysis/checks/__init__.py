"""The checks. Each is a small function from a stage of the analysis to a list of findings.

A finding is a warning with its remedy. A check that passes returns an empty list. A check that does
not apply returns None, and is then not listed among the checks that passed.
"""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias, TypeVar

from tailtree._findings import Checks, Finding

Found: TypeAlias = list[Finding] | None
_Stage = TypeVar("_Stage")


def run_checks(
    checks: Mapping[str, Callable[[_Stage], Found]], stage: _Stage, skip: Collection[str] = ()
) -> Checks:
    """Run each check on one stage of the analysis, and collect the findings (warnings).

    `checks` maps each kind of finding to its check. A kind is not recorded as having run if it is
    in `skip`, or if its check returns None because it does not apply.
    """
    result = Checks()
    for kind, check in checks.items():
        if kind in skip:
            continue
        findings = check(stage)
        if findings is not None:
            result += Checks((kind,), tuple(findings))
    return result

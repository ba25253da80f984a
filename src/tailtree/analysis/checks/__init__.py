"""The checks. Each is a small function from a stage of the analysis to a list of findings.

One that does not apply returns None, and is then not listed among those that passed.
"""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias, TypeVar

from tailtree._findings import Checks, Finding

Found: TypeAlias = list[Finding] | None
_Stage = TypeVar("_Stage")


def run_checks(
    checks: Mapping[str, Callable[[_Stage], Found]], stage: _Stage, skip: Collection[str] = ()
) -> Checks:
    """Run the checks of one stage, given a function for each kind of finding."""
    result = Checks()
    for kind, check in checks.items():
        if kind not in skip and (found := check(stage)) is not None:
            result += Checks((kind,), tuple(found))
    return result

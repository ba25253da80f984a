"""The settings of a whole run."""

from collections.abc import Collection
from typing import Literal

from msgspec import Struct, structs

from tailtree.study.parts.plugins import Plugin
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import Coverage, ModelSpec, Scenario, Selection
from tailtree.study.settings.style import HOUSE_STYLE, Style

PAPER_SCENARIOS = ("gamma4", "gamma5", "psi4")


class Validation(Struct, frozen=True):
    """The settings of the validation, which checks answers on simulated records of known truth."""

    seed: int = 0
    replications: int = 200
    cases: Literal["all"] | tuple[str, ...] = "all"


class Theory(Struct, frozen=True):
    """The settings of the numerical checks of the paper's theory."""

    seed: int
    replications: int


class Settings(Struct, frozen=True):
    """The checked settings of all parts of a run."""

    results: str = "results"
    seed: int = 0
    batch_size: int | None = None  # None once the jobs are planned, as it changes no result
    table1: dict[str, ModelSpec] = {}
    scenarios: dict[str, Scenario] = {}
    case_studies: dict[str, Case] = {}
    coverage: Coverage | None = None
    selection: Selection | None = None
    theory: Theory | None = None
    validation: Validation | None = None
    robustness: dict[str, Scenario] = {}
    style: Style = HOUSE_STYLE
    plugins: tuple[Plugin, ...] = ()

    @property
    def warnings(self) -> list[str]:
        """The scenarios' distinct warnings, each after the names of the scenarios it concerns."""
        names_by_warning: dict[str, list[str]] = {}
        for name, scenario in self.scenarios.items():
            for warning in scenario.warnings:
                names_by_warning.setdefault(warning, []).append(name)
        return [
            f"In {', '.join(scenario_names)}: {warning}"
            for warning, scenario_names in names_by_warning.items()
        ]

    def only(self, names: Collection[str], *, bare: bool = False) -> "Settings":
        """Return a copy that keeps only the named scenarios, case studies and other analyses.

        The batch size is dropped, since no result depends on it. With `bare`, the figure style and
        the plugins are dropped too.
        """
        return structs.replace(
            self,
            batch_size=None,
            style=HOUSE_STYLE if bare else self.style,
            plugins=() if bare else self.plugins,
            table1=self.table1 if "table1" in names else {},
            scenarios={name: s for name, s in self.scenarios.items() if name in names},
            case_studies={name: c for name, c in self.case_studies.items() if name in names},
            coverage=self.coverage if "coverage" in names else None,
            selection=self.selection if "selection" in names else None,
            theory=self.theory if "theory" in names else None,
            validation=self.validation if "validation" in names else None,
            robustness=self.robustness if "robustness" in names else {},
        )

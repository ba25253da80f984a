"""What each part of a study prints: its figures, LaTeX tables and pages, and what they need."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tailtree.study import targets
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import TREE_MEASURES, Scenario
from tailtree.study.settings.study import Settings

IMAGE_FORMATS = ("pdf", "png", "svg", "eps", "tiff", "jpg")


@dataclass(frozen=True, kw_only=True)
class PrintJob:
    """A job that turns result tables into figures, LaTeX tables and pages."""

    study: Settings
    script: str
    inputs: list[str]
    figures: list[str]  # by their names
    documents: list[str]  # the other outputs, by their paths
    category: str  # in the page of Snakemake's --report
    part: Scenario | Case | None = None
    on_request: Sequence[str] = ()  # files that are made only if asked for by their paths
    reads: tuple[str, ...] = ()  # files of the study

    @property
    def outputs(self) -> list[str]:
        return [*targets.images(self.study, self.figures), *self.documents]

    @property
    def single_files(self) -> str:
        """Return a regular expression for the files of this job that a user may ask for alone.

        It matches paths within the results folder, with figures in any format.
        """
        files = targets.images(self.study, self.figures, IMAGE_FORMATS)
        files += [path for path in self.documents if not path.endswith(".html")]
        files += self.on_request
        return "|".join(re.escape(path.removeprefix(f"{self.study.results}/")) for path in files)

    def caption(self, path: str) -> str | None:
        """Name the file in workflow/report with an output's caption, for Snakemake's --report.

        Return None for an output that this report leaves out. Figures of one kind share a caption.
        """
        name, part = Path(path).stem, self.part
        if not (path.endswith(".png") or Path(path).name == "table1.csv"):
            return None
        if part is None:
            return name
        kind = name.removeprefix(f"{part.name}_")
        if isinstance(part, Case):
            return "case/scatter" if name in part.figures.values() else f"case/{kind}"
        if name in part.curves and part.curves[name].kind == "line":
            return "scenario/curves"
        if name in (*part.figures, *part.paper_figures, *part.curves):
            return "scenario/boxes"
        return "scenario/curves" if kind == "overview" else f"scenario/{kind}"


def print_jobs(settings: Settings) -> dict[str, PrintJob]:
    """Return every job that draws figures or typesets tables, by the name of its Snakemake rule."""
    jobs = {job.script: job for job in _fixed_jobs(settings)}
    for name, scenario in settings.scenarios.items():
        tables = ["summary", "tree_errors", "true_tree"]
        if scenario.baseline:
            tables.append("paired")
        if scenario.shown_measures.intersection(TREE_MEASURES):
            tables.append("trees")
        if "seconds" in scenario.shown_measures:
            tables.append("timings")
        jobs[f"print_scenario_{name}"] = PrintJob(
            study=settings,
            script="print_scenario",
            inputs=targets.scenario_tables(settings, name, tables),
            figures=targets.scenario_figure_names(scenario),
            documents=[
                *targets.scenario_latex(settings, scenario),
                *targets.named_tables(settings, scenario),
            ],
            on_request=[
                *targets.images(settings, targets.figures_on_request(scenario), IMAGE_FORMATS),
                *targets.latex_in_parts(settings, scenario),
            ],
            category="Simulations",
            part=scenario,
        )
    for name, case in settings.case_studies.items():
        jobs[f"print_case_{name}"] = PrintJob(
            study=settings,
            script="print_case",
            inputs=[f"{settings.results}/{name}/fit.json", *targets.case_tables(settings, case)],
            figures=targets.case_figure_names(case),
            documents=targets.case_documents(settings, case),
            category="Case studies",
            part=case,
        )
    return jobs


def _fixed_jobs(settings: Settings) -> list[PrintJob]:
    """List the printing jobs that belong to no scenario or case study."""

    def paths(folder: str, *names: str) -> list[str]:
        return [f"{settings.results}/{folder}/{name}" for name in names]

    return [
        PrintJob(
            study=settings,
            script="print_table1",
            inputs=paths("trees", "table1.csv"),
            figures=["figure1"],
            documents=targets.paper_tables(settings, 1),
            category="Trees on four nodes",
            reads=("config/paper/table1.csv",),
        ),
        PrintJob(
            study=settings,
            script="draw_coverage",
            inputs=paths("extensions", "coverage.csv"),
            figures=["coverage"],
            documents=[],
            category="Extensions",
        ),
        PrintJob(
            study=settings,
            script="print_theory",
            inputs=targets.theory_tables(settings),
            figures=[f"theory_{check}" for check in targets.THEORY_CHECKS],
            documents=[],
            category="Theory",
        ),
        PrintJob(
            study=settings,
            script="print_validation",
            inputs=paths("validation", "summary.csv"),
            figures=["validation"],
            documents=paths("validation", "summary.tex"),
            category="Validation",
        ),
        PrintJob(
            study=settings,
            script="print_robustness",
            inputs=paths("robustness", "claims.csv", "models.csv", "larger_k.csv"),
            figures=["robustness"],
            documents=paths("robustness", "claims.tex", "larger_k.tex"),
            category="Robustness",
        ),
    ]

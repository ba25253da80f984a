"""Draw the figures of a scenario and typeset its tables."""

from pathlib import Path

from tailtree.study.job import job
from tailtree.study.report.figures import save_figures, scenario_figures
from tailtree.study.report.tables import scenario_latex
from tailtree.study.results import Folder

with job(globals()) as snakemake:
    scenario, output = snakemake.params.scenario, snakemake.output
    tables = Folder(Path(snakemake.input.tables[0]).parent)
    save_figures(scenario_figures(scenario, tables), [*output.pdf, *output.png])
    texts = scenario_latex(scenario["title"], tables)
    for path in map(Path, output.latex):
        path.write_text(texts[path.stem], encoding="utf-8")

"""Draw some figures of a case study."""

from pathlib import Path

from tailtree.analysis.storage import load_analysis
from tailtree.study.figures import case_figures, save_figures
from tailtree.study.job import job
from tailtree.study.results import Folder

with job(globals()) as snakemake:
    fit = Path(snakemake.input.fit)
    drawings = case_figures(snakemake.params.case, Folder(fit.parent), load_analysis(fit))
    save_figures(drawings, [*snakemake.output.pdf, *snakemake.output.png])

"""Write the report."""

from pathlib import Path

from tailtree.study.job import job
from tailtree.study.report.page import report
from tailtree.study.results import Results

with job(globals()) as snakemake:
    path = Path(snakemake.output.page)
    text = report(Results(path.parent), snakemake.params.settings, snakemake.params.notices)
    path.write_text(text, encoding="utf-8")

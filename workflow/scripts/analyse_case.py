"""Analyse the data of a case study."""

from pathlib import Path

from tailtree.io.output import write_csv
from tailtree.study.cases.run import run_case
from tailtree.study.job import job

with job(globals()) as snakemake:
    tables, analysis = run_case(snakemake.params.case, snakemake.input.data)
    for path in map(Path, snakemake.output.tables):
        write_csv(tables[path.stem], path)
    analysis.save(snakemake.output.fit)

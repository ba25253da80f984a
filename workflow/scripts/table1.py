"""Compute Table 1."""

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.paper.table1 import table1

with job(globals()) as snakemake:
    write_csv(table1(snakemake.params.models), snakemake.output.table)

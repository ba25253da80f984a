"""Count how often family=auto picks each family."""

from tailtree.io.output import write_csv
from tailtree.study.calibration import selection_table
from tailtree.study.job import job

with job(globals()) as snakemake:
    write_csv(selection_table(snakemake.params.settings), snakemake.output.table)

"""Count how often family=auto picks each family."""

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.simulation.calibration import selection_table

with job(globals()) as snakemake:
    write_csv(selection_table(snakemake.params.settings), snakemake.output.table)

"""Draw the coverage study."""

from tailtree.io.output import read_csv
from tailtree.plots.simulation import coverage_figure
from tailtree.study.job import job
from tailtree.study.report.figures import save_figures

with job(globals()) as snakemake:
    table = read_csv(snakemake.input.table)
    save_figures({"coverage": lambda: coverage_figure(table)}, snakemake.output)

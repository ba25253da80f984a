"""Set our results beside the paper's."""

from tailtree.workflow import job, write_comparison

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_comparison(
        settings, snakemake.input.printed_table1, snakemake.input.printed, snakemake.output.table
    )

"""Draw the figures of a case study, typeset its tables and write its page."""

from tailtree.workflow import job, print_case

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    print_case(settings, snakemake.input[0], snakemake.output, snakemake.params.style)

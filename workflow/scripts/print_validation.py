"""Draw and typeset the validation table."""

from tailtree.workflow import job, print_validation

with job(globals()) as snakemake:
    print_validation(snakemake.input[0], snakemake.output, snakemake.params.style)

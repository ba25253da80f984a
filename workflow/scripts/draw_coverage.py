"""Draw the coverage study."""

from tailtree.workflow import job, print_coverage

with job(globals()) as snakemake:
    print_coverage(snakemake.input[0], snakemake.output, snakemake.params.style)

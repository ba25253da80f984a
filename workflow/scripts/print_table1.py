"""Typeset Table 1 and draw Figure 1."""

from tailtree.workflow import job, print_table1

with job(globals()) as snakemake:
    print_table1(snakemake.input[0], snakemake.output, snakemake.params.style)

"""Typeset Table 1 and draw Figure 1."""

from tailtree.workflow import job, print_table1, study_file

with job(globals()) as snakemake:
    printed = study_file(snakemake.scriptdir, "config/paper/table1.csv")
    print_table1(snakemake.input[0], snakemake.output, snakemake.params.style, printed)

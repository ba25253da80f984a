"""Try the claims of Section 5 on each model."""

from tailtree.workflow import job, study_file, write_robustness

with job(globals()) as snakemake:
    printed = study_file(snakemake.scriptdir, "config/paper/values.csv")
    inputs = dict(snakemake.input.items()) | {"printed": printed}
    write_robustness(inputs, dict(snakemake.output.items()))

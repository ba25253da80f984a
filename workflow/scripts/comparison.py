"""Set our results beside the paper's."""

from tailtree.workflow import job, study_file, write_comparison

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    cells = study_file(snakemake.scriptdir, "config/paper/table1.csv")
    values = study_file(snakemake.scriptdir, "config/paper/values.csv")
    write_comparison(settings, str(cells), str(values), snakemake.output.table)

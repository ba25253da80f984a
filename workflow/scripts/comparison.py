"""Compare the results of this run with those printed in the paper."""

from tailtree.workflow import job, study_file, write_comparison

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    paper_table1 = study_file(snakemake.scriptdir, "config/paper/table1.csv")
    paper_values = study_file(snakemake.scriptdir, "config/paper/values.csv")
    write_comparison(settings, str(paper_table1), str(paper_values), snakemake.output.table)

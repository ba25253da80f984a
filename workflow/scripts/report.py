"""Write the report, and its summary for the console."""

from tailtree.workflow import job, study_file, write_report

with job(globals()) as snakemake:
    write_report(
        snakemake.params.task["settings"],
        snakemake.params.notices,
        snakemake.output.page,
        made=snakemake.input.files,
        reference=study_file(snakemake.scriptdir, "config/reference"),
        options=snakemake.params.options,
        summary=snakemake.output.summary,
    )

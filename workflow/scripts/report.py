"""Write the report, and its summary for the console."""

from pathlib import Path

from tailtree.workflow import job, write_report

with job(globals()) as snakemake:
    about, *_ = snakemake.input.reference
    write_report(
        snakemake.params.task["settings"],
        snakemake.params.notices,
        snakemake.output.page,
        made=snakemake.input.files,
        reference=Path(about).parent,
        options=snakemake.params.options,
        summary=snakemake.output.summary,
    )

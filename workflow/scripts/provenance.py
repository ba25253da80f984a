"""Record what the results were made from."""

from tailtree.workflow import job, write_provenance

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_provenance(
        settings, snakemake.params.data, snakemake.input.results, snakemake.output.record
    )

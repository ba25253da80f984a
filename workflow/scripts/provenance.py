"""Record what the results were made from."""

from tailtree.workflow import job, write_provenance

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    data = dict(zip(snakemake.params.with_data, snakemake.input.data, strict=True))
    write_provenance(settings, data, snakemake.input.results, snakemake.output.record)

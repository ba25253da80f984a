"""Compute the true probabilities of a batch of replications."""

from tailtree.workflow import job, write_truth

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_truth(settings, snakemake.wildcards.scenario, snakemake.output.truth)

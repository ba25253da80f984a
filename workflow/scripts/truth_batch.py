"""Compute the true probabilities of a batch of replications."""

from functools import partial

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.simulation.samples import Sampler, run_batch, stack
from tailtree.study.simulation.targets import true_values

with job(globals()) as snakemake:
    work = partial(true_values, Sampler(snakemake.params.settings))
    results = run_batch(work, snakemake.wildcards.scenario, snakemake.output.truth)
    write_csv(stack(results), snakemake.output.truth)

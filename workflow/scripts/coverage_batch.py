"""Check the intervals of a batch of replications."""

from functools import partial

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.simulation.calibration import coverage_rows
from tailtree.study.simulation.samples import Sampler, run_batch, stack

with job(globals()) as snakemake:
    work = partial(coverage_rows, Sampler(snakemake.params.settings))
    write_csv(stack(run_batch(work, "coverage", snakemake.output.rows)), snakemake.output.rows)

"""Learn and fit the trees of a batch of replications."""

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.simulation.replication import Experiment
from tailtree.study.simulation.samples import run_batch, stack

with job(globals()) as snakemake:
    experiment = Experiment(snakemake.params.settings)
    results = run_batch(experiment, snakemake.wildcards.scenario, snakemake.output.fits)
    write_csv(stack(fits for fits, _ in results), snakemake.output.fits)
    write_csv(stack(trees for _, trees in results), snakemake.output.trees)

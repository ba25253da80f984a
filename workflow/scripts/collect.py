"""Join and summarise the batches of a scenario."""

from tailtree.io.output import write_csv
from tailtree.study.collect import collect
from tailtree.study.job import job
from tailtree.study.models import build_model, reference_edges
from tailtree.study.summary import summarise, tree_errors

with job(globals()) as snakemake:
    settings, output = snakemake.params.settings, snakemake.output
    collect(dict(snakemake.input.items()), dict(output.items()), settings["replications"])
    model = build_model(settings["model"], settings["scale"])
    write_csv(summarise(output.replications), output.summary)
    write_csv(tree_errors(output.trees, len(model.nodes) - 1), output.tree_errors)
    write_csv(reference_edges(model), output.true_tree)

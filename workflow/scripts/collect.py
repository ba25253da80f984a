"""Join and summarise the batches of a scenario."""

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.settings.models import build_model, model_note, reference_edges
from tailtree.study.simulation.collect import collect
from tailtree.study.simulation.summary import summarise, tree_errors

with job(globals()) as snakemake:
    settings, output = snakemake.params.settings, snakemake.output
    collect(dict(snakemake.input.items()), dict(output.items()), settings["replications"])
    model = build_model(settings["model"], settings["scale"])
    tables = {
        output.summary: summarise(output.replications),
        output.tree_errors: tree_errors(output.trees, len(model.nodes) - 1),
        output.true_tree: reference_edges(model),
    }
    for path, table in tables.items():
        write_csv(table.assign(note=model_note(settings["model"])), path)

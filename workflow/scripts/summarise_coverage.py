"""Summarise the coverage study."""

import pandas as pd

from tailtree.io.output import read_csv, write_csv
from tailtree.study.job import job
from tailtree.study.settings.models import model_note
from tailtree.study.simulation.calibration import summarise_coverage

with job(globals()) as snakemake:
    rows = pd.concat(map(read_csv, snakemake.input.rows))
    rows = rows[rows["replication"] <= snakemake.params.replications]
    table = summarise_coverage(rows).assign(note=model_note(snakemake.params.model))
    write_csv(table, snakemake.output.table)

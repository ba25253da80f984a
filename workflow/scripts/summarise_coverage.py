"""Summarise the coverage study."""

import pandas as pd

from tailtree.io.output import read_csv, write_csv
from tailtree.study.calibration import summarise_coverage
from tailtree.study.job import job

with job(globals()) as snakemake:
    rows = pd.concat(map(read_csv, snakemake.input.rows))
    rows = rows[rows["replication"] <= snakemake.params.replications]
    write_csv(summarise_coverage(rows), snakemake.output.table)

"""Set our results beside the paper's."""

from pathlib import Path

from tailtree.io.output import write_csv
from tailtree.study.job import job
from tailtree.study.paper.comparison import comparison
from tailtree.study.results import Results

with job(globals()) as snakemake:
    path, given = Path(snakemake.output.table), snakemake.input
    table = comparison(
        Results(path.parent), snakemake.params.parts, given.printed_table1, given.printed
    )
    write_csv(table, path)

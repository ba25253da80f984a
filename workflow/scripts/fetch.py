"""Get a data file, or say how to supply it."""

from pathlib import Path

from tailtree.study.cases.download import UnavailableError, how_to_supply, obtain
from tailtree.study.job import job

with job(globals()) as snakemake:
    source = snakemake.params.source
    try:
        obtain(source, Path(snakemake.output.data))
    except UnavailableError as error:
        message = f"the {source['format'].title()} file cannot be had: {error}."
        raise UnavailableError(f"{message} {how_to_supply(source)}") from None

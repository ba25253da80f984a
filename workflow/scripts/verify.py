"""Compare the results with the reference. It has no output, so it runs whenever asked."""

import sys
from pathlib import Path

from tailtree.workflow import job, verify

with job(globals()) as snakemake:
    about, *_ = snakemake.input.reference
    settings = snakemake.params.settings
    verdict = verify(Path(settings.results), snakemake.input.results, Path(about).parent, settings)
    Path(snakemake.log.verdict).write_text(str(verdict), encoding="utf-8")

sys.exit(not verdict.passed)

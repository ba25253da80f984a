"""Compare the results with the reference. It has no output, so it runs whenever asked."""

import sys
from pathlib import Path

from tailtree.workflow import job, study_file, verify

with job(globals()) as snakemake:
    reference = study_file(snakemake.scriptdir, "config/reference")
    settings = snakemake.params.settings
    verdict = verify(Path(settings.results), snakemake.params.results, reference, settings)
    Path(snakemake.log.verdict).write_text(str(verdict), encoding="utf-8")

sys.exit(not verdict.passed)

"""Compare the results with the reference tables. It has no output, so it runs whenever asked."""

import sys
from pathlib import Path

from tailtree.workflow import job, verify

with job(globals()) as snakemake:
    about, *_ = snakemake.input.reference
    verdict = verify(Path(snakemake.params.results), snakemake.input.results, Path(about).parent)
    print(verdict)

print(verdict, file=sys.stderr)
sys.exit(not verdict.passed)

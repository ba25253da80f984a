"""Record what the results were made from."""

import json
from pathlib import Path

from tailtree.study.job import job
from tailtree.study.settings.provenance import provenance

with job(globals()) as snakemake:
    params = snakemake.params
    data = dict(zip(params.with_data, snakemake.input.data, strict=True))
    text = json.dumps(
        provenance(params.settings, params.software, data), indent=1, ensure_ascii=False
    )
    Path(snakemake.output.record).write_text(text + "\n", encoding="utf-8")

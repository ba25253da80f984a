# The settings, and the few helpers that the other files share. The rules only declare, and
# tailtree decides which files each part has and which results are out of date.

import sys
from pathlib import Path

try:
    from tailtree.workflow import Study, batch_numbers, targets
except ModuleNotFoundError as error:
    sys.exit(
        f"error: {error.name.partition('.')[0]} is not installed beside Snakemake; in a clone of "
        "tailtree, run `make`, or `pip install .` in this environment"
    )

# This merges `config` over config/config.yaml and checks it. A mistake stops here, before any job.
STUDY = Study(workflow, config)
SETTINGS = STUDY.settings
RESULTS = SETTINGS.results
LOGS = f"{RESULTS}/logs"
GRIDS = SETTINGS.scenarios | SETTINGS.robustness
CASES = SETTINGS.case_studies

# Each rule's parameter `task` names its script and the settings that its results depend on.
task = STUDY.task


wildcard_constraints:
    scenario=r"[\w-]+",
    cell=r"(n\d+_noise|cells)-[\w.+@-]+",
    estimator=r"[\w.+-]+",
    batch=r"\d+-\d+",


def captioned(file, category, caption=None, subcategory=None):
    """Mark a file for Snakemake's --report. Its caption is named like it, unless one is given."""
    caption = f"../report/{caption or Path(file).stem}.rst"
    return report(file, caption=caption, category=category, subcategory=subcategory)


def printed_outputs(job):
    """List the outputs of a print job, with a caption on those that --report shows."""
    subcategory = job.part.name if job.part else None
    return [
        captioned(file, job.category, job.caption(file), subcategory) if job.caption(file) else file
        for file in job.outputs
    ]


def constant(value):
    """Pass a value as a parameter. Snakemake would otherwise search it for wildcards."""
    return lambda wildcards: value


def validation_batches(wildcards):
    from tailtree.workflow import validation_cases  # slow to import

    files = []
    for name in validation_cases(SETTINGS.validation):
        folder = f"{RESULTS}/validation/batches/{name}"
        files += targets.batch_files(SETTINGS, folder, "answers", SETTINGS.validation.replications)
    return files


def theory_settings(wildcards):
    if not SETTINGS.theory:
        sys.exit("error: this config leaves the theory out; add theory to `run`, or use run: all")
    return SETTINGS.theory


def batch_resource(key):
    """Memory or time for a batch of a scenario's replications."""
    return lambda w: STUDY.plan(w).resources(w.cell, w.batch)[key]


def summary_memory(wildcards, attempt):
    """Memory for a job that summarises a scenario. It grows with each retry."""
    return attempt * STUDY.plan(wildcards).summary_megabytes()


def input_resource(least, per_megabyte, per_thread=False):
    """Memory or time that grows with the size of a job's input, and with each retry."""
    return lambda wildcards, input, threads, attempt: round(
        attempt * (least + per_megabyte * input.size_mb) * (threads if per_thread else 1)
    )

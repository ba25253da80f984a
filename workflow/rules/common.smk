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
    """Mark a file for Snakemake's --report, with the caption in report/<caption>.rst.

    By default the caption's name is the file's stem.
    """
    caption = f"../report/{caption or Path(file).stem}.rst"
    return report(file, caption=caption, category=category, subcategory=subcategory)


def printed_outputs(job):
    """List the figures and tables that a job prints, and mark those with a caption for --report."""
    subcategory = job.part.name if job.part else None
    return [
        captioned(file, job.category, job.caption(file), subcategory) if job.caption(file) else file
        for file in job.outputs
    ]


def constant(value):
    """Wrap a rule's parameter in a function, so that Snakemake does not search it for wildcards."""
    return lambda wildcards: value


def validation_batches(wildcards):
    """List the batch files of simulated answers, for every validation case."""
    from tailtree.workflow import validation_cases  # slow to import

    files = []
    for name in validation_cases(SETTINGS.validation):
        folder = f"{RESULTS}/validation/batches/{name}"
        files += targets.batch_files(SETTINGS, folder, "answers", SETTINGS.validation.replications)
    return files


def theory_settings(wildcards):
    """Return the settings of the theory checks, or exit if the config leaves them out."""
    if not SETTINGS.theory:
        sys.exit("error: this config leaves the theory out; add theory to `run`, or use run: all")
    return SETTINGS.theory


def batch_resource(key):
    """Return a function that gives a batch job's resource `key`: "mem_mb" or "runtime"."""
    return lambda w: STUDY.plan(w).resources(w.cell, w.batch)[key]


def summary_memory(wildcards, attempt):
    """Return the megabytes for a job that summarises a scenario. They grow with each retry."""
    return attempt * STUDY.plan(wildcards).summary_megabytes()


def input_resource(least, per_megabyte, per_thread=False):
    """Return a function that gives a job's memory or time: least + per_megabyte × input size.

    That is multiplied by the number of the attempt and, with `per_thread`, by the threads.
    """
    return lambda wildcards, input, threads, attempt: round(
        attempt * (least + per_megabyte * input.size_mb) * (threads if per_thread else 1)
    )

# What a run prints: a line of progress for a job, why results are made again, and the verdict.

import atexit

SUMMARY = f"{RESULTS}/summary.txt"
VERDICT = f"{LOGS}/verdict.log"
CONSOLE = Console(RESULTS)


def wants_snakemakes_own_output():
    """A workflow that uses this one as a module keeps its console, as do --verbose and the like."""
    asked = workflow.output_settings
    options = (asked.dryrun, asked.verbose, asked.printshellcmds, asked.debug_dag, asked.quiet)
    return any(options) or not workflow.modifier.is_main_snakefile()


def ends_with_summary(wildcards):
    """An input function without files: it tells that the report is among the run's results."""
    CONSOLE.has_report = runs_jobs()
    return []


CONSOLE.watch(logger, terse=not wants_snakemakes_own_output())


@atexit.register  # as a module, the workflow has no `onsuccess`
def close_console():
    if workflow.is_main_process:
        unused = Path("matplotlibrc").exists() and not SETTINGS.style.rc
        hint = "matplotlibrc is not used; to use it, set style: {rc: matplotlibrc}"
        CONSOLE.close([*filter(None, NOTICES.values()), *[hint] * unused], SUMMARY, VERDICT)

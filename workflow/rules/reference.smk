# What the report and `verify` need, besides the results.

import shlex

REFERENCE = reference_for(study_file(SCRIPTS, "config/reference"))


def unedited_results(wildcards):
    """An input function without files. Asked only to verify, a run must not mend what it checks."""
    if list(map(str, workflow.dag_settings.targets)) == [VERIFY]:
        files = [*all_files(), f"{RESULTS}/report.html", f"{RESULTS}/provenance.json", SUMMARY]
        if edited := edited_results(files):
            sys.exit(
                "".join(f"{path} has changed since it was made\n" for path in edited)
                + "Run Snakemake without a target, which keeps a copy and makes it again.\n"
                + f"Not verified: {len(edited)} of the {len(files)} files were changed, "
                + "so none was compared with the reference."
            )
    return []


def config_options():
    """The options that select this config, for the commands that the report shows."""
    given, words = workflow.config_settings, []
    if given.configfiles:
        words += ["--configfile", *map(os.path.relpath, given.configfiles)]
    if given.config:
        words += ["--config", *given.config_args]
    return shlex.join(words)

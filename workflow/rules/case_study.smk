# Section 6, and any other data set. Each case study gets its own copy of these rules.

# The most threads that a bootstrap takes, unless `--set-threads analyse_NAME=16` allows more.
# Only Linux can fork a job's script, so other systems use one thread.
BOOTSTRAP_THREADS = 4 if sys.platform == "linux" else 1

DOWNLOADS = {
    targets.download(SETTINGS, c.download): c.download for c in CASES.values() if c.download
}

# A run of the whole study fetches the data while it plans the jobs, and goes on without them if the
# download fails. This rule runs for a target that needs the data, such as `danube`, and then a
# failed download is an error.
for file, source in DOWNLOADS.items():

    rule:
        name:
            f"fetch_{Path(file).stem}"
        output:
            data=file,
        log:
            f"{LOGS}/fetch_{Path(file).stem}.log",
        localrule: True
        params:
            task=task("fetch", source),
        script:
            "../scripts/fetch.py"


for name, case in CASES.items():

    rule:
        name:
            name
        input:
            targets.case_files(SETTINGS, case),
            targets.case_data(SETTINGS, case),

    rule:
        name:
            f"analyse_{name}"
        input:
            data=targets.case_data(SETTINGS, case),
        output:
            tables=targets.case_tables(SETTINGS, case),
            fit=f"{RESULTS}/{name}/fit.json",
        log:
            f"{LOGS}/{name}/analyse.log",
        priority: 3
        threads: BOOTSTRAP_THREADS if case.bootstrap else 1
        resources:
            mem_mb=input_resource(800, 30, per_thread=True),
            runtime=input_resource(10 + case.bootstrap / 50, 0.2 + case.bootstrap / 100),
        params:
            task=task("analyse_case", case.without_labels()),
        script:
            "../scripts/analyse_case.py"

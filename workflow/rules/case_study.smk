# Section 6, and any other data set. Each case study gets its own copy of these rules.

# At most; `--set-threads analyse_NAME=16` gives more. Only Linux can fork a job's script.
BOOTSTRAP_THREADS = 4 if sys.platform == "linux" else 1

# `available` fetches the data while the jobs are planned. This rule runs if that failed or was
# not asked, as under `snakemake danube`, and then a failure is an error.
for file, source in {
    download(c.download): c.download for c in CASES.values() if c.download
}.items():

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
            case_files(name),
            paper_tables(PAPER_TABLES) if name == "danube" else [],
            checked_data(name),

    rule:
        name:
            f"analyse_{name}"
        input:
            data=case_data(name),
        output:
            tables=case_tables(name),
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

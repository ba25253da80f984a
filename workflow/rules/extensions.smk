# Beyond the paper. The extended scenarios and case studies use the ordinary rules.


rule coverage_batch:
    output:
        rows=f"{RESULTS}/extensions/batches/coverage_{{batch}}.csv",
    log:
        f"{LOGS}/extensions/coverage_{{batch}}.log",
    resources:
        mem_mb=lambda w: 600 + SETTINGS.coverage.n // 100,
        runtime=lambda w: 5 + len(batch_numbers(w.batch)) * SETTINGS.coverage.n // 10**6,
    params:
        task=task("coverage_batch", lambda w: SETTINGS.coverage.for_a_batch()),
    script:
        "../scripts/coverage_batch.py"


rule coverage:
    input:
        rows=lambda w: targets.batch_files(
            SETTINGS, f"{RESULTS}/extensions/batches", "coverage", SETTINGS.coverage.replications
        ),
    output:
        table=captioned(f"{RESULTS}/extensions/coverage.csv", "Extensions"),
    log:
        f"{LOGS}/extensions/coverage.log",
    localrule: True
    params:
        task=task("summarise_coverage", SETTINGS.coverage),
    script:
        "../scripts/summarise_coverage.py"


rule selection:
    output:
        table=captioned(f"{RESULTS}/extensions/selection.csv", "Extensions"),
    log:
        f"{LOGS}/extensions/selection.log",
    priority: 3
    resources:
        mem_mb=1000,
        runtime=lambda w: 5 + SETTINGS.selection.replications * sum(SETTINGS.selection.k) // 50000,
    params:
        task=task("selection", SETTINGS.selection),
    script:
        "../scripts/selection.py"


rule mark_extensions:
    output:
        marker=touch(f"{RESULTS}/extensions/in_report"),

# The comparison with the paper, the report, and the record of how they were made.


rule comparison:
    input:
        table1=[f"{RESULTS}/trees/table1.csv"] * bool(SETTINGS.table1),
        scenarios=[scenario_tables(name, ["replications", "trees"]) for name in PAPER_SCENARIOS],
        danube=lambda w: case_tables("danube") if has_danube() else [],
    output:
        table=captioned(f"{RESULTS}/comparison.csv", "Against the paper"),
    log:
        f"{LOGS}/comparison.log",
    localrule: True
    params:
        task=task(
            "comparison",
            lambda w: SETTINGS.only(
                ["table1", *PAPER_SCENARIOS] + ["danube"] * has_danube(), bare=True
            ),
            reads=["config/paper/table1.csv", "config/paper/values.csv"],
        ),
    script:
        "../scripts/comparison.py"


rule write_report:
    input:
        ends_with_summary,
        files=lambda w: all_files(),
    output:
        page=captioned(f"{RESULTS}/report.html", "Against the paper"),
        summary=SUMMARY,
    log:
        f"{LOGS}/report.log",
    localrule: True
    resources:
        mem_mb=input_resource(600, 2),
        runtime=10,
    params:
        task=task("report", running_settings),
        reference=lambda w: REFERENCE.digest(),
        options=lambda w: config_options(),
        notices=notices,
    script:
        "../scripts/report.py"


rule provenance:
    input:
        results=lambda w: [file for file in all_files() if not file.endswith("in_report")],
        data=lambda w: [file for name in running(CASES) for file in case_data(name)],
    output:
        record=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    params:
        task=task("provenance", running_settings),
        data=lambda w: {name: case_data(name) for name in running(CASES)},
    script:
        "../scripts/provenance.py"


if "verify" not in CASES:  # a case study of that name keeps its target

    rule verify:
        input:
            unedited_results,
            f"{RESULTS}/report.html",
            f"{RESULTS}/provenance.json",
        log:
            f"{LOGS}/verify.log",
            verdict=VERDICT,
        localrule: True
        params:
            settings=running_settings,
            results=lambda w: all_files(),
        script:
            "../scripts/verify.py"

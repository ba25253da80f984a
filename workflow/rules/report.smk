# The comparison with the paper, the report, and the record of how they were made.


rule comparison:
    input:
        lambda w: targets.compared_files(STUDY.compared()),
    output:
        table=captioned(f"{RESULTS}/comparison.csv", "Against the paper"),
    log:
        f"{LOGS}/comparison.log",
    localrule: True
    params:
        task=task(
            "comparison",
            STUDY.compared,
            reads=["config/paper/table1.csv", "config/paper/values.csv"],
        ),
    script:
        "../scripts/comparison.py"


rule write_report:
    input:
        files=STUDY.report_inputs,
    output:
        page=captioned(f"{RESULTS}/report.html", "Against the paper"),
        summary=f"{RESULTS}/summary.txt",
    log:
        f"{LOGS}/report.log",
    localrule: True
    resources:
        mem_mb=input_resource(600, 2),
        runtime=10,
    params:
        task=task("report", STUDY.running),
        reference=STUDY.reference_digest,
        options=STUDY.config_options,
        notices=STUDY.notices,
    script:
        "../scripts/report.py"


rule provenance:
    input:
        results=STUDY.results,
        data=lambda w: [file for files in STUDY.data().values() for file in files],
    output:
        record=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    params:
        task=task("provenance", STUDY.running),
        data=STUDY.data,
    script:
        "../scripts/provenance.py"


if "verify" not in CASES:  # a case study of that name keeps its target

    rule verify:
        input:
            f"{RESULTS}/report.html",
            f"{RESULTS}/provenance.json",
        log:
            f"{LOGS}/verify.log",
            verdict=f"{LOGS}/verdict.log",
        localrule: True
        params:
            settings=STUDY.running,
            results=STUDY.results,
        script:
            "../scripts/verify.py"

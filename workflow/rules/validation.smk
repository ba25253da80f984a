# Answers on untidy data against known truth. Only `snakemake validation` runs these.


rule validation_batch:
    output:
        rows=f"{VALIDATION}/batches/{{scenario}}/answers_{{batch}}.csv",
    log:
        f"{LOGS}/validation/{{scenario}}_{{batch}}.log",
    resources:
        mem_mb=800,
        runtime=lambda w: 5 + len(batch_numbers(w.batch)) // 20,
    params:
        task=task("validation_batch", SETTINGS.seed),
    script:
        "../scripts/validation_batch.py"


rule summarise_validation:
    input:
        rows=validation_batches,
    output:
        table=report(f"{VALIDATION}/summary.csv", category="Validation"),
    log:
        f"{LOGS}/validation/summary.log",
    localrule: True
    params:
        task=task("summarise_validation", SETTINGS.validation),
    script:
        "../scripts/summarise_validation.py"


rule print_validation:
    input:
        table=rules.summarise_validation.output.table,
    output:
        latex=f"{VALIDATION}/summary.tex",
        pdf=f"{RESULTS}/figures/validation.pdf",
        png=report(f"{RESULTS}/figures/validation.png", category="Validation"),
    log:
        f"{LOGS}/validation/print.log",
    localrule: True
    params:
        task=task("print_validation"),
    script:
        "../scripts/print_validation.py"


if "validation" not in CASES:  # a case study of that name keeps its target

    rule validation:
        input:
            rules.print_validation.output,

# These rules check the answers on untidy simulated data against the known truth.
# Only `snakemake validation` runs them.

VALIDATION = f"{RESULTS}/validation"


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
        table=captioned(f"{VALIDATION}/summary.csv", "Validation", "validation"),
    log:
        f"{LOGS}/validation/summary.log",
    localrule: True
    params:
        task=task("summarise_validation", SETTINGS.validation),
    script:
        "../scripts/summarise_validation.py"


if "validation" not in CASES:  # a case study of that name keeps its target

    rule validation:
        input:
            f"{VALIDATION}/summary.tex",
            targets.images(SETTINGS, ["validation"]),

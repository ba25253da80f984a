# Numerical checks of the paper's theory. `snakemake theory` runs these, and so does `extensions`.


rule check_theory:
    output:
        table=f"{RESULTS}/theory/{{check}}.csv",
    log:
        f"{LOGS}/theory/{{check}}.log",
    wildcard_constraints:
        check="|".join(targets.THEORY_CHECKS),
    resources:
        mem_mb=1000,
        runtime=lambda w: 5 + theory_settings(w).replications // 100,
    params:
        task=task("check_theory", theory_settings),
    script:
        "../scripts/check_theory.py"


if "theory" not in CASES:  # a case study of that name keeps its target

    rule theory:
        input:
            targets.theory_files(SETTINGS),

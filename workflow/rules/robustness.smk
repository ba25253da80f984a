# The claims of Section 5 over many models. Only `snakemake robustness` runs these.

ROBUSTNESS = f"{RESULTS}/robustness"
ROBUSTNESS_TABLES = ["claims", "models", "larger_k"]


rule try_claims:
    input:
        trees=scenario_tables("robustness_trees", ["summary_by_model"])[0],
        replications=[
            scenario_tables(name, ["replications", "trees"]) for name in SETTINGS.robustness
        ],
        others=scenario_tables("robustness_others", ["summary_by_model"])[0],
        larger_k=scenario_tables("robustness_larger_k", ["summary"])[0],
    output:
        **{table: f"{ROBUSTNESS}/{table}.csv" for table in ROBUSTNESS_TABLES},
    log:
        f"{LOGS}/robustness/claims.log",
    localrule: True
    params:
        task=task("robustness", reads=["config/paper/values.csv"]),
    script:
        "../scripts/robustness.py"


if SETTINGS.robustness and "robustness" not in CASES:  # a case study of that name keeps its target

    rule robustness:
        input:
            [f"{ROBUSTNESS}/claims.tex", f"{ROBUSTNESS}/larger_k.tex"],
            images(["robustness"]),

# These rules try the claims of Section 5 on many models. Only the target `robustness` runs them.

ROBUSTNESS = f"{RESULTS}/robustness"
ROBUSTNESS_TABLES = ["claims", "models", "larger_k"]


rule try_claims:
    input:
        trees=targets.scenario_tables(SETTINGS, "robustness_trees", ["summary_by_model"])[0],
        replications=[
            targets.scenario_tables(SETTINGS, name, ["replications", "trees"])
            for name in SETTINGS.robustness
        ],
        others=targets.scenario_tables(SETTINGS, "robustness_others", ["summary_by_model"])[0],
        larger_k=targets.scenario_tables(SETTINGS, "robustness_larger_k", ["summary"])[0],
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
            targets.images(SETTINGS, ["robustness"]),

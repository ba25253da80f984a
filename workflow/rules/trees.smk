# Section 3: all trees on four nodes.


rule table1:
    output:
        table=f"{RESULTS}/trees/table1.csv",
    log:
        f"{LOGS}/table1.log",
    priority: 3
    localrule: True
    params:
        task=task("table1", SETTINGS.table1),
    script:
        "../scripts/table1.py"


rule print_table1:
    input:
        table=rules.table1.output.table,
    output:
        table=report(f"{RESULTS}/tables/table1.csv", category="Trees on four nodes"),
        latex=f"{RESULTS}/tables/table1.tex",
        pdf=f"{RESULTS}/figures/figure1.pdf",
        png=report(f"{RESULTS}/figures/figure1.png", category="Trees on four nodes"),
    log:
        f"{LOGS}/print_table1.log",
    localrule: True
    params:
        task=task("print_table1"),
    script:
        "../scripts/print_table1.py"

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

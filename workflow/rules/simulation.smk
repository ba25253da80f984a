# Section 5. Fits and true probabilities are separate jobs, so a new k repeats only the fits.
# A plugin's learners, estimators and measures have separate jobs too, so an edit to a plugin does
# not repeat the built-in fits. The rules named own_* are for a plugin's estimators.
# A cell is one true model, sample size and noise, and a batch is a range of its replications.
# The priorities start the long jobs first, and leave short ones to fill the cores at the end.
# In a grid of many cells, the wildcard `cell` names a bundle of cells that share their jobs.

BATCHES = f"{RESULTS}/simulation/{{scenario}}/batches/{{cell}}"


rule fit_batch:
    output:
        fits=f"{BATCHES}/fits_{{batch}}.csv",
        trees=f"{BATCHES}/trees_{{batch}}.csv",
        timings=f"{BATCHES}/timings_{{batch}}.csv",
    log:
        f"{LOGS}/{{scenario}}/{{cell}}/fits_{{batch}}.log",
    priority: 2
    resources:
        mem_mb=batch_resource("mem_mb"),
        runtime=batch_resource("runtime"),
    params:
        task=task("fit_batch", lambda w: STUDY.plan(w).fitting(w.cell)),
    script:
        "../scripts/fit_batch.py"


rule own_fit_batch:
    output:
        fits=f"{BATCHES}/{{estimator}}/fits_{{batch}}.csv",
        timings=f"{BATCHES}/{{estimator}}/timings_{{batch}}.csv",
    log:
        f"{LOGS}/{{scenario}}/{{cell}}/{{estimator}}/fits_{{batch}}.log",
    priority: 2
    resources:
        mem_mb=batch_resource("mem_mb"),
        runtime=batch_resource("runtime"),
    params:
        task=task(
            "own_fit_batch",
            lambda w: STUDY.plan(w).own_fitting(w.cell, w.estimator),
            runs_plugins=True,
        ),
    script:
        "../scripts/own_fit_batch.py"


rule measure_batch:
    input:
        fits=f"{BATCHES}/fits_{{batch}}.csv",
    output:
        measures=f"{BATCHES}/measures_{{batch}}.csv",
    log:
        f"{LOGS}/{{scenario}}/{{cell}}/measures_{{batch}}.log",
    priority: 2
    resources:
        mem_mb=batch_resource("mem_mb"),
        runtime=batch_resource("runtime"),
    params:
        task=task("measure_batch", lambda w: STUDY.plan(w).measuring(w.cell), runs_plugins=True),
    script:
        "../scripts/measure_batch.py"


rule own_measure_batch:
    input:
        fits=rules.own_fit_batch.output.fits,
    output:
        measures=f"{BATCHES}/{{estimator}}/measures_{{batch}}.csv",
    log:
        f"{LOGS}/{{scenario}}/{{cell}}/{{estimator}}/measures_{{batch}}.log",
    priority: 2
    resources:
        mem_mb=batch_resource("mem_mb"),
        runtime=batch_resource("runtime"),
    params:
        task=task(
            "measure_batch",
            lambda w: STUDY.plan(w).own_measuring(w.cell, w.estimator),
            runs_plugins=True,
        ),
    script:
        "../scripts/measure_batch.py"


rule truth_batch:
    output:
        truth=f"{BATCHES}/truth_{{batch}}.csv",
    log:
        f"{LOGS}/{{scenario}}/{{cell}}/truth_{{batch}}.log",
    priority: 2
    resources:
        mem_mb=batch_resource("mem_mb"),
        runtime=batch_resource("runtime"),
    params:
        task=task("truth_batch", lambda w: STUDY.plan(w).sampling(w.cell)),
    script:
        "../scripts/truth_batch.py"


rule collect:
    input:
        unpack(STUDY.batches),
    output:
        **{
            table: f"{RESULTS}/simulation/{{scenario}}/{table}.csv"
            for table in targets.SCENARIO_TABLES
        },
    log:
        f"{LOGS}/{{scenario}}/collect.log",
    priority: 3
    localrule: True
    resources:
        mem_mb=summary_memory,
        runtime=input_resource(5, 0.02),
    params:
        task=task("collect", lambda w: GRIDS[w.scenario]),
    script:
        "../scripts/collect.py"


rule by_model:
    input:
        replications=rules.collect.output.replications,
        trees=rules.collect.output.trees,
    output:
        summary=f"{RESULTS}/simulation/{{scenario}}/summary_by_model.csv",
        tree_errors=f"{RESULTS}/simulation/{{scenario}}/tree_errors_by_model.csv",
    log:
        f"{LOGS}/{{scenario}}/by_model.log",
    localrule: True
    resources:
        mem_mb=summary_memory,
        runtime=input_resource(5, 0.02),
    params:
        task=task("by_model", lambda w: GRIDS[w.scenario]),
    script:
        "../scripts/by_model.py"


rule list_edges:
    input:
        fits=lambda w: STUDY.batches(w)["fits"],
    output:
        table=f"{RESULTS}/simulation/{{scenario}}/edges.csv",
    log:
        f"{LOGS}/{{scenario}}/edges.log",
    localrule: True
    resources:
        mem_mb=summary_memory,
        runtime=input_resource(5, 0.05),
    params:
        task=task("list_edges", lambda w: GRIDS[w.scenario]),
    script:
        "../scripts/list_edges.py"


rule pair_up:
    input:
        replications=rules.collect.output.replications,
    output:
        table=f"{RESULTS}/simulation/{{scenario}}/paired.csv",
    log:
        f"{LOGS}/{{scenario}}/paired.log",
    localrule: True
    resources:
        mem_mb=summary_memory,
        runtime=input_resource(5, 0.02),
    params:
        task=task("pair_up", lambda w: GRIDS[w.scenario]),
    script:
        "../scripts/pair_up.py"

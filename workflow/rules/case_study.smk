# Section 6, and any other data set. Each case study gets its own copy of these rules.

# `available` fetches the data while the jobs are planned. This rule runs if that failed or was
# not asked, as under `snakemake danube`, and then a failure is an error.
for file, source in {
    download(c.download): c.download for c in CASES.values() if c.download
}.items():

    rule:
        name:
            f"fetch_{Path(file).stem}"
        output:
            data=file,
        log:
            f"{LOGS}/fetch_{Path(file).stem}.log",
        localrule: True
        params:
            task=task("fetch", source),
        script:
            "../scripts/fetch.py"


for name, case in CASES.items():

    rule:
        name:
            name
        input:
            case_files(name),
            paper_tables(PAPER_TABLES) if name == "danube" else [],
            checked_data(name),

    rule:
        name:
            f"analyse_{name}"
        input:
            data=case_data(name),
        output:
            tables=case_tables(name),
            fit=f"{RESULTS}/{name}/fit.json",
        log:
            f"{LOGS}/{name}/analyse.log",
        priority: 3
        resources:
            mem_mb=input_resource(800, 30),
            runtime=input_resource(10 + case.bootstrap / 50, 0.2 + case.bootstrap / 100),
        params:
            task=task("analyse_case", case.without_labels()),
        script:
            "../scripts/analyse_case.py"

    rule:
        name:
            f"print_case_{name}"
        input:
            tables=case_tables(name),
            fit=f"{RESULTS}/{name}/fit.json",
        output:
            latex=case_latex(name),
            page=case_page(name),
            copies=paper_tables(PAPER_TABLES) if name == "danube" else [],
            pdf=images(case_figure_names(name), ["pdf"]),
            png=[
                report(file, category="Case studies", subcategory=name)
                for file in images(case_figure_names(name), ["png"])
            ],
        log:
            f"{LOGS}/{name}/print.log",
        priority: 3 if name == "danube" else 1
        localrule: True
        resources:
            mem_mb=input_resource(800, 10),
            runtime=input_resource(5, 0.1),
        params:
            task=task("print_case", case),
        script:
            "../scripts/print_case.py"

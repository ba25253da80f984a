# Figures, LaTeX tables and pages. Each part of the study prints all of its own in one job, which
# saves a second of imports for each. A file that is asked for by its path gets a job to itself.

import re

IMAGE_FORMATS = ["pdf", "png", "svg", "eps", "tiff", "jpg"]


def caption_name(name, settings):
    """The figures of one kind share a caption in workflow/report."""
    if settings is None:
        return name
    if not hasattr(settings, "curves"):  # a case study
        own = name.removeprefix(f"{settings.name}_")
        return "case/scatter" if name in settings.figures.values() else f"case/{own}"
    if name in (*settings.figures, *settings.paper_figures, *settings.curves):
        return "scenario/curves" if name in settings.curves else "scenario/boxes"
    return f"scenario/{name.removeprefix(f'{settings.name}_')}"


def part(script, inputs, figures, others, category, settings=None, subcategory=None):
    """What a part prints: `figures` by their names, and `others` by their paths."""

    def marked(file):
        shown = file.endswith(".png") or Path(file).name == "table1.csv"
        caption = caption_name(Path(file).stem, settings)
        return captioned(file, category, caption, subcategory) if shown else file

    return {
        "script": script,
        "settings": settings,
        "inputs": inputs,
        "outputs": list(map(marked, [*images(figures), *others])),
        "singles": [*images(figures, IMAGE_FORMATS), *(f for f in others if f[-5:] != ".html")],
    }


PRINTED = {
    "print_table1": part(
        "print_table1",
        [f"{RESULTS}/trees/table1.csv"],
        ["figure1"],
        paper_tables(["table1"]),
        "Trees on four nodes",
    ),
    "draw_coverage": part(
        "draw_coverage", [f"{RESULTS}/extensions/coverage.csv"], ["coverage"], [], "Extensions"
    ),
    "print_theory": part(
        "print_theory", theory_tables(), [f"theory_{check}" for check in THEORY], [], "Theory"
    ),
    "print_validation": part(
        "print_validation",
        [f"{VALIDATION}/summary.csv"],
        ["validation"],
        [f"{VALIDATION}/summary.tex"],
        "Validation",
    ),
    "print_robustness": part(
        "print_robustness",
        [f"{ROBUSTNESS}/{table}.csv" for table in ROBUSTNESS_TABLES],
        ["robustness"],
        [f"{ROBUSTNESS}/claims.tex", f"{ROBUSTNESS}/larger_k.tex"],
        "Robustness",
    ),
}
for name, scenario in SCENARIOS.items():
    PRINTED[f"print_scenario_{name}"] = part(
        "print_scenario",
        scenario_tables(
            name, ["summary", "tree_errors", "true_tree"] + ["paired"] * bool(scenario.baseline)
        ),
        scenario_figure_names(name),
        scenario_latex(name),
        "Simulations",
        scenario,
        name,
    )
for name, case in CASES.items():
    PRINTED[f"print_case_{name}"] = part(
        "print_case",
        [f"{RESULTS}/{name}/fit.json", *case_tables(name)],
        case_figure_names(name),
        case_latex(name) + case_page(name) + paper_tables(PAPER_TABLES) * (name == "danube"),
        "Case studies",
        case,
        name,
    )


@cache
def one_at_a_time():
    """Whether every target is a single figure or table."""
    settings = workflow.dag_settings
    endings = tuple(f".{kind}" for kind in ("csv", "tex", *IMAGE_FORMATS))
    targets = [str(target) for target in (*settings.targets, *settings.forcerun)]
    return bool(targets) and all(target.endswith(endings) for target in targets)


def choice(printed, single):
    """Two rules can make a file. This gives the function of wildcards that says which does."""

    def chosen(wildcards):
        if single and f"{RESULTS}/{wildcards.file}" not in printed["outputs"]:
            return True  # a format that the style does not list
        return single == one_at_a_time()

    return chosen


def constant(value):
    return lambda wildcards: value


def inputs_if(chosen, inputs):
    """Snakemake passes over a rule with an input that nothing makes."""
    return lambda wildcards: inputs if chosen(wildcards) else [f"{RESULTS}/.another_rule_makes_it"]


for name, printed in PRINTED.items():
    files = "|".join(re.escape(file.removeprefix(f"{RESULTS}/")) for file in printed["singles"])
    for single in (False, True):
        chosen = choice(printed, single)

        rule:
            name:
                f"one_{name}" if single else name
            input:
                inputs_if(chosen, printed["inputs"]),
            output:
                f"{RESULTS}/{{file}}" if single else printed["outputs"],
            log:
                f"{LOGS}/print/{{file}}.log" if single else f"{LOGS}/print/{name}.log",
            wildcard_constraints:
                file=files,
            priority: 3
            localrule: True
            resources:
                mem_mb=input_resource(800, 20),
                runtime=input_resource(10, 1),
            params:
                task=task(printed["script"], printed["settings"], chosen=chosen),
                script=constant(printed["script"]),
                style=constant(SETTINGS.style),
            script:
                "../scripts/{params.script}.py"

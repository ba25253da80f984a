# Figures, LaTeX tables and pages. One job prints all those of a part of the study, which saves a
# second of imports for each file. A file that is asked for by its path gets a separate job, from
# the rule one_NAME. tailtree sets the `ruleorder` of the two rules by the targets of the run.

for name, job in STUDY.print_jobs.items():
    for single in (False, True):

        rule:
            name:
                f"one_{name}" if single else name
            input:
                job.inputs,
            output:
                f"{RESULTS}/{{file}}" if single else printed_outputs(job),
            log:
                f"{LOGS}/print/{{file}}.log" if single else f"{LOGS}/print/{name}.log",
            wildcard_constraints:
                file=job.single_files,
            priority: 1
            localrule: True
            resources:
                mem_mb=input_resource(800, 20),
                runtime=input_resource(10, 1),
            params:
                task=task(job.script, job.part, reads=job.reads),
                script=constant(job.script),
                style=constant(SETTINGS.style),
            script:
                "../scripts/{params.script}.py"

"""The paths that a study folder from release 0.1.0 imports from, and today's for each.

Later folders use `tailtree.workflow` alone, so this table never gains a name.
"""

# Each old module maps to words: first the present module, and then the names imported from it.
OLD_PATHS = {
    "analysis.page": "analysis.report.page page",
    "analysis.storage": "analysis.loading load_analysis",
    "io.download": "study.cases.download UnavailableError how_to_supply obtain",
    "io.output": "io.output read_csv write_csv",
    "plots.simulation": "plots.simulation coverage_figure",
    "plots.trees": "plots.trees tree_shapes_figure",
    "study.calibration": (
        "study.simulation.calibration coverage_rows selection_table summarise_coverage"
    ),
    "study.case": "study.cases.run run_case",
    "study.collect": "study.simulation.collect collect",
    "study.comparison": "study.paper.comparison comparison",
    "study.config": "_compat.as_dicts load_settings",
    "study.figures": "study.report.figures case_figures save_figures scenario_figures",
    "study.job": "study.snakemake.job job",
    "study.models": "study.settings.models build_model model_note reference_edges",
    "study.planning": (
        "_compat.as_dicts batch_numbers batch_resources cells code_digest fitting_settings "
        "plan_batches sampling_settings"
    ),
    "study.provenance": "study.report.provenance provenance software",
    "study.replication": "study.simulation.replication Experiment",
    "study.report": "study.report.page report",
    "study.results": "io.results Folder Results",
    "study.samples": "_compat.as_dicts Sampler run_batch stack",
    "study.summary": "study.simulation.summary summarise tree_errors",
    "study.table1": "study.paper.table1 table1",
    "study.tables": "_compat.old_tables case_latex latex scenario_latex table1_display",
    "study.true_values": "study.simulation.truth true_values",
}


def present_module(old: str) -> str:
    """Return the full name of the module that replaces `old`, a module of release 0.1.0."""
    return f"tailtree.{OLD_PATHS[old].split()[0]}"

# Snakemake looks here; the workflow catalog and `module` look in workflow/.
include: "workflow/Snakefile"


workflow.default_target = "all"  # an included file cannot set it

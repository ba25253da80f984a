# Snakemake looks here; the workflow catalog and `module` look in workflow/.
include: "workflow/Snakefile"


STUDY.set_default_target("all")

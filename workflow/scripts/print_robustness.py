"""Draw and typeset the robustness study."""

from tailtree.workflow import job, print_robustness

with job(globals()) as snakemake:
    print_robustness(snakemake.input[0], snakemake.output, snakemake.params.style)

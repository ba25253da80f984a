"""All that knows Snakemake's internals. tests/study/snakemake tests each assumption."""

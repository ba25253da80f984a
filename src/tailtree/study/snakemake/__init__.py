"""The code that relies on Snakemake's internals. tests/study/snakemake tests each assumption."""

# conda env create -f environment.yml && conda activate tailtree
# The bounds are those of pyproject.toml. This file is untested: CI installs with pip.
name: tailtree
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.16
  - pandas>=2.2.2
  - matplotlib>=3.10
  - statsmodels>=0.14.5
  - snakemake>=9
  - pytest
  - pip
  - pip:
      - --editable .[dev]

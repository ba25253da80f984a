# micromamba create --yes --file environment.yml
# The bounds are those of pyproject.toml. Pip adds the rest, with Snakemake, which conda-forge lacks.
name: tailtree
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.16
  - pandas>=2.2.2
  - matplotlib>=3.10
  - statsmodels>=0.14.5
  - pip
  - pip:
      - --editable .[dev]

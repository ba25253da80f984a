# conda env create -f environment.yml && conda activate tailtree
name: tailtree
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .

# What the scripts import besides tailtree itself, which is on no conda channel. The rules
# therefore run in Snakemake's own environment; see environment.yml or the Makefile.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - jinja2 >=3.1
  - jsonschema >=4.18
  - matplotlib-base >=3.10
  - msgspec >=0.19
  - networkx >=3.3
  - numpy >=2.0
  - narwhals >=2
  - python-calamine >=0.4
  - pandas >=2.2
  - requests >=2.30
  - pyyaml >=6
  - rdata >=1.0
  - scipy >=1.16
  - statsmodels >=0.14.5

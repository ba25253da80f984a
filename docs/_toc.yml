root: README
subtrees:
  - caption: Tutorials
    entries:
      - file: study-tutorial
      - file: tutorial
  - caption: How-to guides
    entries:
      - file: how-to/run-the-study
      - file: how-to/follow-up-study
      - file: how-to/study-recipes
      - file: how-to/choose-options
      - file: how-to/read-files
      - file: how-to/ask-questions
      - file: how-to/extend
  - caption: Methods
    entries:
      - file: methods/model
      - file: methods/estimation
      - file: methods/student-tree
      - file: methods/margins
      - file: methods/predictive
      - file: methods/time
      - file: methods/intervals
  - caption: Evidence
    entries:
      - file: gallery
      - file: paper
      - file: evidence/reproduction
      - file: evidence/theory
      - file: evidence/extensions
      - file: evidence/tree-learning
      - file: evidence/validation
      - file: evidence/performance
  - caption: Reference
    entries:
      - file: reference/glossary
      - file: reference/python
      - file: reference/commands
      - file: reference/config
      - file: reference/grids
      - file: reference/findings
      - file: reference/results
      - file: reference/saved-fits
      - file: reference/bibliography
      - file: development

"""`make bench`: tailtree beside its peers. docs/evidence/performance.md has the figures."""

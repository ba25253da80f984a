"""The page of one analysis, and the tables behind its figures."""

"""The bivariate max-stable families that an edge can carry."""

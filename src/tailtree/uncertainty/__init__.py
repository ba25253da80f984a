"""Confidence intervals for any function of a fit."""

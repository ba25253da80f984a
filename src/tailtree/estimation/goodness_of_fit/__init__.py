"""Tests of a fitted dependence against the data."""

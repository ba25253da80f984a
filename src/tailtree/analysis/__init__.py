"""Fitted models as users hold them: built from data, saved, and reported."""

"""The parts of a study: its models, samplers, tree learners, estimators and measures.

A part is a registered function. Built-in parts and those from a user's plugin are registered alike.
"""

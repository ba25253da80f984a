"""Declustering daily series into events, and measuring how extremes cluster."""

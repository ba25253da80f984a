"""Tests of one station's record: change points, overdispersion, outages and bounds."""

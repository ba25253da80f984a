"""Nonstationary margins. The estimators are in `gpd.nonstationary` and `gev.nonstationary`."""

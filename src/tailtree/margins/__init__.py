"""The marginal distribution of each variable: its fit, its confidence limits and its tests."""

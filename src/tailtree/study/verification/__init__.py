"""The reference results of the default run, and the comparison of another run with them."""

"""The drivers behind `fit` and `analyse`, and the block bootstrap."""

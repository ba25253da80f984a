"""Tables of pandas, polars, Arrow and xarray, each turned into one dated frame."""

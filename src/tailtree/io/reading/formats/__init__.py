"""Archives, workbooks, R files, Parquet and NetCDF."""

"""Tables whose cells have types: Parquet, NumPy and workbooks."""

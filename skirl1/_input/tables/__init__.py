"""Rows and columns, from arrays, sparse matrices, data frames and Dask's partitions."""

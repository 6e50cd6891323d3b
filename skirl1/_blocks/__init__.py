"""Sums over the rows of X, a block at a time, for losses that are themselves such sums.

`source` cuts a matrix in memory into blocks, and `partitioned` takes them from Dask. `passes` has
the sums, which are the same for both, and `newton` minimises a loss from them.
"""

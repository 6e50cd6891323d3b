"""The default solver: its strategy, above the loops of `kernels`."""

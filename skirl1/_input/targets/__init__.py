"""What goes with the rows of X: y, weights, offsets, strata and groups."""

"""Reading and checking what the user gives: matrices, targets, names and parameters."""

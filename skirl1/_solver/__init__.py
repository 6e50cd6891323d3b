"""The solvers. Nothing in this package imports scikit-learn."""

"""The five algorithms of the paper, to the letter (doc/algorithms.rst has the formulas)."""

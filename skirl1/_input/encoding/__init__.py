"""From a table with text, categories and gaps to a matrix of numbers.

`levels` reads the cells of a category, `learn` decides what each column is, and the `Encoding`
that it returns expands any table of the same columns. The solver sees only the result.
"""

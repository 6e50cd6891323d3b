"""From the columns of a table to those of a matrix.

Each block of rows gives a `summary`. From their sum, `learn` makes a term of each column, and the
`encoding` holds those terms. Stored estimators name these modules and classes.
"""

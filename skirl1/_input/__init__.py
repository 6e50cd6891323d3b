"""From what the user passes to checked arrays.

`tables` reads X, `terms` encodes its columns, `targets` reads what goes with its rows, and
`parameters` the estimator's own. `data` puts them together.
"""

"""Confidence intervals for the selected features, which allow for their selection.

`table` lists the steps. The estimates come from `full_model` where the rows allow it, and else
from `double_selection`. Both describe them by an `influence`, from which `errors` follow.
"""

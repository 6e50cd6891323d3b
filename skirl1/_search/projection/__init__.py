"""rule="project": average the models of the search, and find the smallest that predicts alike.

The average is a stack (Breiman, 1996). The projection follows Paul, Bair, Hastie and Tibshirani
(2008) and Piironen, Paasiniemi and Vehtari (2020). `rule.py` lists the steps.
"""

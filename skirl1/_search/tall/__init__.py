"""rule="project" where the rows far outnumber the coefficients.

All the models that matter then lie close together, and one quadratic describes each fold's loss
there. The search runs on those quadratics, and exact passes check and score its result. `route.py`
says when this applies, and `search.py` lists the steps.
"""

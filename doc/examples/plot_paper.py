"""
The paper's experiment
======================

Recover 80 signs from 400 noisy measurements of 800 unknowns, as in K. Li, *Anderson acceleration
for iteratively reweighted ℓ1 algorithm*. The published solvers run beside our tuned one.
:ref:`paper-results` has the means of many draws.
"""

import matplotlib.pyplot as plt
import numpy as np

from skirl1 import NonconvexSparseRegression
from skirl1.datasets import make_compressed_sensing
from skirl1.plotting import ConvergenceDisplay

rng = np.random.default_rng(0)
A, b, truth = make_compressed_sensing(400, 800, 80, random_state=rng)
start = rng.standard_normal(800)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
runs = [(left, solver, "published") for solver in ["irl1", "irl2", "nesterov", "guard_aa"]]
for ax, solver, variant in [*runs, (right, "guard_aa", "tuned")]:
    model = NonconvexSparseRegression(
        alpha=0.1 / len(b),  # the paper's lambda is 0.1
        fit_intercept=False,
        solver=solver,
        solver_options={"variant": variant, "history": True},
        tol=1e-12,
    ).fit(A, b, coef_init=start)
    found = model.selected_features_
    print(
        f"{variant:9} {solver:8} objective {len(b) * model.objective_:5.2f}, "
        f"{len(found)} non-zeros, {np.count_nonzero(truth[found])} of them true"
    )
    ConvergenceDisplay.from_estimator(model, ax=ax, y="step_size", label=f"{solver}, {variant}")
plt.show()

"""Draw each penalty at alpha = 1 and its default p, and what it does to a coefficient."""

import matplotlib.pyplot as plt
import numpy as np

from skirl1 import NonconvexSparseRegression

t = np.linspace(0, 4, 200)
mcp_t, scad_t = np.minimum(t, 3), np.minimum(t, 3.7)
values = {
    "lp": np.sqrt(t),
    "log": np.log1p(t),
    "exp": 1 - np.exp(-t),
    "fra": t / (t + 1),
    "tan": np.arctan(t),
    "mcp": mcp_t - mcp_t**2 / 6,
    "scad": scad_t - np.maximum(scad_t - 1, 0) ** 2 / 5.4,
    "l1": t,
}

# With orthonormal columns, each coefficient depends on its own least-squares value alone.
X = np.sqrt(len(t)) * np.eye(len(t))
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, value in values.items():
    left.plot(t, value, label=name)
    model = NonconvexSparseRegression(1.0, penalty=name, fit_intercept=False)
    right.plot(t, model.fit(X, X @ t).coef_)
right.plot(t, t, "k:")
left.set(xlabel="t", ylabel="P(t)")
right.set(xlabel="least-squares coefficient", ylabel="penalised coefficient")
left.legend()

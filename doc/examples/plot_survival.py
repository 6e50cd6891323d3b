"""
Survival
========

Three of 200 generated genes change the hazard, and some patients leave the study early.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from skirl1 import NonconvexSparseCoxCV

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.standard_normal((400, 200))).add_prefix("gene_")
log_risk = 0.9 * X["gene_3"] - 0.7 * X["gene_50"] + 0.6 * X["gene_120"]
death, leaving = rng.exponential(5 * np.exp(-log_risk)), rng.uniform(2, 15, 400)
y = np.column_stack([np.minimum(death, leaving), death <= leaving])  # (time, event)

X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
model = NonconvexSparseCoxCV(ps="auto", standardize=True).fit(X_train, y_train)
print(f"held-out concordance: {model.score(X_test, y_test):.2f}")
model.summary().round(2)

# %%
# The curves of three held-out patients:

by_risk = np.argsort(model.predict(X_test))
patients = X_test.iloc[by_risk[[10, 50, 90]]]
years = np.linspace(0, 10, 200)
curves = model.predict_survival(patients, years)
plt.step(years, curves.T, where="post", label=["low risk", "median risk", "high risk"])
plt.gca().set(xlabel="years", ylabel="probability of survival", ylim=(0, 1))
plt.legend()
plt.show()

"""
Which features are stable?
==========================

Hide the ten measurements of the diabetes study among 200 columns of noise, and count how often
each is chosen on :ref:`half of the patients <stability>`.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes

from skirl1 import NonconvexSparseRegression, StabilitySelection
from skirl1.plotting import StabilityDisplay

rng = np.random.default_rng(0)
X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
X = X.join(pd.DataFrame(rng.standard_normal((len(X), 200))).add_prefix("noise_"))

selector = StabilitySelection(random_state=0).fit(X, y)
print("kept:", *selector.selected_features_)
print(f"false ones expected: at most {selector.expected_false_positives_:.2f}")
display = StabilityDisplay.from_estimator(selector, max_names=12)

# %%
# Now measure the body mass index six times, with a small error. The copies split the vote, unless
# they are a group.

bmi = X.pop("bmi")
copies = {f"bmi_{k}": bmi + rng.normal(0, 0.3, len(X)) for k in range(6)}
X = X.assign(**copies)
choices = {"apart": None, "as one group": dict.fromkeys(copies, "bmi")}
figure, axes = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
for ax, (title, groups) in zip(axes, choices.items(), strict=True):
    model = NonconvexSparseRegression(standardize=True, feature_groups=groups)
    selector = StabilitySelection(model, n_resamples=50, max_features=12, random_state=0).fit(X, y)
    StabilityDisplay.from_estimator(selector, ax=ax, max_names=10)
    ax.set_title(title)
plt.show()

"""
Counts with exposure
====================

Generated insurance policies have run for different times, and their claims depend on three of 40
features. The log of the time is the offset. Older drivers have held their policies longer, so
without it age would seem to raise the risk.
"""

import numpy as np
import pandas as pd

from skirl1 import NonconvexSparsePoissonCV
from skirl1.plotting import CrossValidationDisplay

rng = np.random.default_rng(0)
n = 2000
X = pd.DataFrame(rng.standard_normal((n, 37))).add_prefix("other_")
X["age"], X["urban"] = rng.uniform(18, 80, n), rng.integers(2, size=n)
X["horsepower"] = rng.normal(120, 30, n)
years = rng.uniform(0.5, 1.5, n) * (X["age"] - 16) / 8
rate = 0.2 * 0.985 ** X["age"] * 1.6 ** X["urban"] * 1.008 ** X["horsepower"]
claims = rng.poisson(years * rate)

model = NonconvexSparsePoissonCV(ps="auto", standardize=True)
model.fit(X, claims, offset=np.log(years))
model.summary().round(3)

# %%
# The true rate ratios are 0.985 a year of age, 1.6 in town and 1.008 a horsepower. Without an
# offset, ``predict`` gives the claims of one year.

print("in one year:  ", model.predict(X[:3]).round(2))
print("in five years:", model.predict(X[:3], offset=np.log([5, 5, 5])).round(2))
display = CrossValidationDisplay.from_estimator(model)

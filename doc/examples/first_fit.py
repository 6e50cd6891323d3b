"""Cross-validate recommended() beside the Lasso, on one of scikit-learn's real tables."""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV
from sklearn.model_selection import cross_validate
from sklearn.preprocessing import PolynomialFeatures, scale

from skirl1 import NonconvexSparseRegressionCV

X, y = load_diabetes(return_X_y=True)
X = scale(PolynomialFeatures(include_bias=False).fit_transform(X))

models = {"skirl1": NonconvexSparseRegressionCV.recommended(), "LassoCV": LassoCV(max_iter=10**5)}
for name, model in models.items():
    runs = cross_validate(model, X, y, return_estimator=True)
    size = np.mean([np.count_nonzero(fitted.coef_) for fitted in runs["estimator"]])
    print(f"{name:8} {size:.0f} of 65 features, held-out R^2 {runs['test_score'].mean():.2f}")

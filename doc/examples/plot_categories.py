"""
A table with categories
=======================

Predict the alcohol in 178 wines from their cultivar and twelve measurements in mixed units. The
cultivar becomes three dummies, which enter or leave as one :ref:`group <groups>`.
"""

from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_wine
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skirl1 import NonconvexSparseRegressionCV
from skirl1.plotting import CoefficientDisplay, PathDisplay

X, cultivar = load_wine(return_X_y=True, as_frame=True)
X["cultivar"] = cultivar.map({0: "A", 1: "B", 2: "C"})
y = X.pop("alcohol")

encode = ColumnTransformer(
    [("dummies", OneHotEncoder(handle_unknown="ignore", sparse_output=False), ["cultivar"])],
    remainder="passthrough",
    verbose_feature_names_out=False,
).set_output(transform="pandas")


def group_of(name):
    return "cultivar" if name.startswith("cultivar_") else None


# The rows are sorted by cultivar, so the folds must be shuffled.
folds = KFold(5, shuffle=True, random_state=0)
model = NonconvexSparseRegressionCV(ps="auto", standardize=True, feature_groups=group_of, cv=folds)
pipeline = make_pipeline(encode, model).fit(X, y)
model.summary().round(3)

# %%
# The displays take the whole pipeline.

display = PathDisplay.from_estimator(pipeline)

# %%

display = CoefficientDisplay.from_estimator(pipeline)

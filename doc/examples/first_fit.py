"""Fit both estimators on scikit-learn's bundled data, and score them on held-out samples."""

from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.model_selection import train_test_split

from skirl1 import NonconvexSparseLogistic, NonconvexSparseRegression


def report(title, data, model, score_name):
    X_train, X_test, y_train, y_test = train_test_split(data.data, data.target, random_state=0)
    coef = model.fit(X_train, y_train).coef_.ravel()
    selected = [str(name) for name, w in zip(data.feature_names, coef, strict=True) if w != 0]
    print(f"{title}: {len(selected)} of {len(coef)} features: {', '.join(selected)}")
    print(f"  held-out {score_name}: {model.score(X_test, y_test):.3f}")


report("diabetes", load_diabetes(), NonconvexSparseRegression(standardize=True), "R^2")
report("breast cancer", load_breast_cancer(), NonconvexSparseLogistic(standardize=True), "accuracy")

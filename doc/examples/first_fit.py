"""Fit two of scikit-learn's bundled tables, and score the models on held-out samples."""

from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.model_selection import train_test_split

from skirl1 import NonconvexSparseLogisticCV, NonconvexSparseRegressionCV


def report(title, data, model, score_name):
    X_train, X_test, y_train, y_test = train_test_split(data.data, data.target, random_state=0)
    names = [data.feature_names[j] for j in model.fit(X_train, y_train).selected_features_]
    print(f"{title}: {len(names)} of {model.n_features_in_} features: {', '.join(names)}")
    print(f"  p = {model.p_}, held-out {score_name}: {model.score(X_test, y_test):.3f}")


regressor = NonconvexSparseRegressionCV(ps="auto", standardize=True)
report("diabetes", load_diabetes(scaled=False), regressor, "R^2")

classifier = NonconvexSparseLogisticCV(ps="auto", standardize=True)
report("breast cancer", load_breast_cancer(), classifier, "accuracy")

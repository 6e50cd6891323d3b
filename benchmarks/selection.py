"""How well cross-validation selects features, against the Lasso, and how it scales on threads."""

import argparse
import warnings
from functools import partial

import numpy as np
from judge import support_f1
from measure import print_row, print_versions, timed
from sklearn.datasets import load_breast_cancer, load_diabetes, load_wine
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from workloads import read_csv

from skirl1 import NonconvexSparseLogisticCV, NonconvexSparseRegressionCV
from skirl1.datasets import make_correlated

DESIGNS = {
    "correlated": partial(make_correlated, 200, 1000, 20, 0.9, snr=20),
    "easy": partial(make_correlated, 200, 1000, 10, 0.3, snr=20),
    "noisy": partial(make_correlated, 200, 1000, 20, 0.6, snr=1),
    "logistic": partial(make_correlated, 500, 500, 10, 0.6, logistic=True),
}


def contenders(logistic):
    kind = NonconvexSparseLogisticCV if logistic else NonconvexSparseRegressionCV
    # Our l1 is scikit-learn's l1 logistic model, on a grid that suits the data.
    lasso = kind(penalty="l1") if logistic else LassoCV(max_iter=10_000)
    return {"default": kind(), "1se": kind(rule="1se"), "mcp": kind(penalty="mcp"), "Lasso": lasso}


def recovery():
    for name, maker in DESIGNS.items():
        print(f"\n{name}, mean of 10 seeds")
        print_row("", "support F1", "rel. error", "non-zeros", "seconds")
        for label, model in contenders(name == "logistic").items():
            rows = []
            for seed in range(10):
                X, y, truth = maker(random_state=seed)
                seconds = timed(partial(model.fit, X, y), most=1)[0]
                coef = model.coef_.ravel()
                error = np.sum((coef - truth) ** 2) / np.sum(truth**2)
                rows.append([support_f1(coef, truth), error, np.count_nonzero(coef), seconds])
            print_row(label, *np.mean(rows, axis=0))


def real_data(csv):
    X, y = load_diabetes(return_X_y=True)
    cases = {
        "diabetes": (X, y),
        "diabetes with interactions": (PolynomialFeatures(include_bias=False).fit_transform(X), y),
        "breast cancer": load_breast_cancer(return_X_y=True),
        "wine": load_wine(return_X_y=True),
    }
    if csv:
        cases["csv"] = read_csv(csv)
    for name, (X, y) in cases.items():
        logistic = len(np.unique(y)) <= 5
        scoring = ["neg_log_loss", "accuracy"] if logistic else ["r2"]
        outer = (StratifiedKFold if logistic else KFold)(5, shuffle=True, random_state=0)
        print(f"\n{name}, nested 5-fold cross-validation")
        print_row("", *scoring, "features")
        for label, model in contenders(logistic).items():
            pipeline = make_pipeline(StandardScaler(), model)
            result = cross_validate(
                pipeline, X, y, cv=outer, scoring=scoring, return_estimator=True
            )
            sizes = [np.atleast_2d(fit[-1].coef_).any(axis=0).sum() for fit in result["estimator"]]
            print_row(label, *(result[f"test_{s}"].mean() for s in scoring), np.mean(sizes))


def threads():
    X, y, _ = make_correlated(400, 4000, 20, 0.6, random_state=0)
    print("\n400 x 4,000, three values of p, six folds")
    print_row("n_jobs", "seconds", "speed-up")
    times = []
    for n_jobs in (1, 2):
        model = NonconvexSparseRegressionCV(ps=[0.3, 0.5, 0.7], cv=6, n_jobs=n_jobs)
        times.append(timed(partial(model.fit, X, y), seconds=30, most=3)[0])
        print_row(str(n_jobs), times[-1], times[0] / times[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["recovery", "real", "threads"])
    parser.add_argument("--csv", help="numbers with a header row; the first column is the target")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # separable folds would warn
    print_versions()
    parts = {"recovery": recovery, "real": partial(real_data, args.csv), "threads": threads}
    for name, part in parts.items():
        if args.only in (None, name):
            part()


if __name__ == "__main__":
    main()

"""Time whole cross-validated searches, which is what a user waits for.

The parts digits, tall and text use only the API of 0.1.0, so that they can time that release
when it is put on PYTHONPATH.
"""

import signal
from contextlib import contextmanager
from functools import partial

import numpy as np
from command import make_parser, run_parts, start
from glmnet import cv_glmnet, glmnet_installed
from judge import judge
from lasso import HAS_L1_RATIO
from measure import features_used, geometric_mean, print_row, timed
from nested import search_class
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_wine
from sklearn.linear_model import LogisticRegressionCV
from tables import bundled_tables
from workloads import correlated, documents, standardized

from skirl1 import NonconvexSparseLogisticCV

HEAVY_CASES = {
    "digits": partial(load_digits, return_X_y=True),
    "tall": lambda: correlated(100_000, 50, 10, 0.6, logistic=True)[:2],
    "text": partial(documents, 2000, 5000, 5),
}


def warm_up():
    for has_classes in (False, True):
        X, y, _ = correlated(100, 10, 3, 0.5, logistic=has_classes)
        search_class(has_classes)(alphas=5).fit(X, y)


def chosen_residual(table, model, penalty):
    """The KKT residual of the model that a search chose. The judge has no multinomial loss."""
    if table.has_classes and table.y.max() > 1:
        return ""
    fit = model.coef_, model.intercept_, penalty, model.alpha_, getattr(model, "p_", None)
    return f"{judge(*table.standardized(), *fit, table.has_classes)[1]:.0e}"


def race_glmnet(args):
    tables = args.tables or bundled_tables()
    peers = cv_glmnet(tables) if args.peers and glmnet_installed() else [None] * len(tables)
    print("\nseconds on standardised tables, and the KKT residuals of the chosen models")
    row = partial(print_row, first=20, width=11)
    columns = "default", "KKT", 'ps="auto"', "KKT", "cv.glmnet", "KKT", "default/R", "auto/R"
    row("", *columns[: 8 if peers[0] else 4])

    def print_times(label, times, residuals):
        cells = [cell for pair in zip(times, residuals, strict=False) for cell in pair]
        row(label, *cells, *(ours / theirs for theirs in times[2:] for ours in times[:2]))

    all_times = []
    for table, peer in zip(tables, peers, strict=True):
        kind, (X, y) = search_class(table.has_classes), table.standardized()
        runs = [timed(partial(model.fit, X, y)) for model in (kind(), kind(ps="auto"))]
        times = [seconds for seconds, _ in runs]
        residuals = [chosen_residual(table, model, "lp") for _, model in runs]
        if peer:
            times.append(peer.seconds)
            residuals.append(chosen_residual(table, peer, "l1"))
        print_times(table.name, times, residuals)
        all_times.append(times)
    print_times("geometric mean", geometric_mean(all_times), [""] * 3)


def race_liblinear(args):
    X, y = documents(3000, 20_000, 2)
    models = {"skirl1": NonconvexSparseLogisticCV()}
    if args.peers:
        l1 = {"l1_ratios": [1.0]} if HAS_L1_RATIO else {"penalty": "l1"}
        models["LogisticRegressionCV"] = LogisticRegressionCV(
            Cs=100, cv=5, solver="liblinear", scoring="neg_log_loss", random_state=0, **l1
        )
    print("\n3,000 documents, 20,000 words, two classes; the peer is liblinear with l1 and 100 Cs")
    print_row("", "seconds", "over ours", "features")
    times = []
    for label, model in models.items():
        times.append(timed(partial(model.fit, X, y))[0])
        print_row(label, times[-1], times[-1] / times[0], features_used(model))


@contextmanager
def time_limit(seconds):
    def interrupt(*_):
        raise TimeoutError

    if seconds:
        signal.signal(signal.SIGALRM, interrupt)
        signal.alarm(seconds)
    try:
        yield
    finally:
        if seconds:
            signal.alarm(0)


def time_heavy_case(name, args):
    X, y = HEAVY_CASES[name]()
    title = f"\n{name}, {X.shape[0]:,} x {X.shape[1]:,}, {len(np.unique(y))} classes:"
    try:
        with time_limit(args.limit):
            seconds, model = timed(partial(NonconvexSparseLogisticCV().fit, X, y))
    except TimeoutError:
        print(title, f"more than {args.limit} s", flush=True)
    else:
        print(title, f"{seconds:.4g} s, {features_used(model)} features", flush=True)


def two_jobs(args):
    cases = {
        "regressor, diabetes": (False, load_diabetes(return_X_y=True)),
        "regressor": (False, correlated(400, 4000, 20, 0.6)),
        "classifier, wine": (True, load_wine(return_X_y=True)),
        "classifier, breast": (True, load_breast_cancer(return_X_y=True)),
        "classifier": (True, correlated(1000, 2000, 20, 0.6, logistic=True)),
    }
    print("\nseconds with six folds, which two workers can share evenly")
    print_row("", "n_jobs=1", "n_jobs=2", "speed-up", first=34)
    for name, (has_classes, (X, y, *_)) in cases.items():
        X, kind = standardized(X), search_class(has_classes)
        one, two = (timed(partial(kind(cv=6, n_jobs=jobs).fit, X, y))[0] for jobs in (1, 2))
        print_row(f"{name}, {X.shape[0]:,} x {X.shape[1]:,}", one, two, one / two, first=34)


def main():
    parts = {"glmnet": race_glmnet, "documents": race_liblinear}
    parts |= {name: partial(time_heavy_case, name) for name in HEAVY_CASES}
    parts["jobs"] = two_jobs
    parser = make_parser(__doc__, parts, tables=True, peers=True)
    parser.add_argument("--limit", type=int, help="seconds allowed for digits, tall or text (Unix)")
    args = start(parser)
    warm_up()
    run_parts(parts, args)


if __name__ == "__main__":
    main()

"""Time skirl1 beside its peers, on one thread, judging everyone from their coefficients."""

import argparse
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import peers
from judge import judge, null_gradient, support_f1
from measure import print_row, print_versions, timed
from scipy import sparse
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits
from workloads import PAPER_SIZES, PATHS, read_csv

from skirl1 import NonconvexSparseLogistic, NonconvexSparseRegression
from skirl1.datasets import make_compressed_sensing, make_correlated

ACCURATE = 1e-5
FIRST_FIT = """
from time import perf_counter
from skirl1 import NonconvexSparseRegression
from skirl1.datasets import make_correlated
X, y, _ = make_correlated(100, 20, 5, 0.5, random_state=0)
for _ in range(2):
    began = perf_counter()
    NonconvexSparseRegression().fit(X, y)
    print(perf_counter() - began)
"""


def race_path(name, X, y, ratio, logistic, penalty):
    alphas = null_gradient(X, y) * np.geomspace(1, ratio, 100)
    # lasso_path cannot centre sparse columns, so there neither side has an intercept.
    fit_intercept = not (penalty == "l1" and sparse.issparse(X))

    def judged(coefs, intercepts):
        rows = zip(coefs, intercepts, alphas, strict=False)
        objectives, residuals = np.transpose(
            [judge(X, y, w, b, penalty, alpha, 3.0, logistic) for w, b, alpha in rows]
        )
        return len(objectives), f"{objectives.mean():.6g}", residuals.max()

    print(f"\n{name}, {penalty}: one product with X takes {timed(lambda: X.T @ y)[0]:.2g} s")
    print_row("", "seconds", "over ours", "alphas", "objective", "KKT", first=32)
    kind, ours = NonconvexSparseLogistic if logistic else NonconvexSparseRegression, None
    for options in [{}] if penalty == "l1" else [{}, {"continuation": False}]:
        model = kind(penalty=penalty, fit_intercept=fit_intercept, solver_options=options)
        seconds, path = timed(partial(model.path, X, y, alphas=alphas))
        ours = ours or seconds
        label = "skirl1" + ", no continuation" * len(options)
        print_row(label, seconds, seconds / ours, *judged(path.coefs, path.intercepts), first=32)

    for peer, ladders in peers.path_peers(X, penalty, logistic).items():
        runs = []
        for ladder in ladders:
            for setting, function in ladder:
                function(X, y, alphas[:3], penalty, logistic)  # compiles skglm
                seconds, result = timed(partial(function, X, y, alphas, penalty, logistic))
                count, _, residual = verdict = judged(*result)
                runs.append((count < 100 or residual > ACCURATE, seconds, setting, verdict))
                if residual <= ACCURATE or count < 100:
                    break
        _, seconds, setting, verdict = min(runs)
        print_row(f"{peer}, {setting.strip()}", seconds, seconds / ours, *verdict, first=32)


def race_single_fits(seed):
    print("\nsingle lp fits: means, ours then skglm's IterativeReweightedL1")
    print_row("", "seconds", "seconds", "ratio", "objective", "objective", "F1", "F1")
    cases = {}
    for size in PAPER_SIZES:
        data = [make_compressed_sensing(*size, random_state=seed + i) for i in range(3)]
        cases[str(size)] = [(*draw, 0.1 / size[0]) for draw in data]
    for name, size, snr, count in [
        ("correlated 200 x 1000", (200, 1000, 20, 0.9), 20, 10),
        ("correlated 1000 x 2000", (1000, 2000, 50, 0.95), 5, 3),
    ]:
        data = [make_correlated(*size, snr=snr, random_state=seed + i) for i in range(count)]
        cases[name] = [(X, y, w, 0.04 * (null_gradient(X, y) / 1.5) ** 1.5) for X, y, w in data]
    for name, draws in cases.items():
        rows = []
        for X, y, truth, alpha in draws:
            X = np.asfortranarray(X)
            fit = partial(NonconvexSparseRegression(alpha, fit_intercept=False).fit, X, y)
            peers.skglm_reweighted(X, y, alpha)
            ours, model = timed(fit)
            theirs, coef = timed(partial(peers.skglm_reweighted, X, y, alpha))
            coefs = model.coef_, coef
            objectives = [judge(X, y, w, 0.0, "lp", alpha, 0.5)[0] for w in coefs]
            rows.append([ours, theirs, *objectives, *(support_f1(w, truth) for w in coefs)])
        ours, theirs, *rest = np.mean(rows, axis=0)
        print_row(name, ours, theirs, theirs / ours, *(f"{value:.6g}" for value in rest))


def race_small_fits(seed):
    X, y, _ = make_correlated(100, 20, 5, 0.5, random_state=seed)
    alpha = 0.05 * null_gradient(X, y)
    print("\na 100 x 20 fit")
    print_row("", "seconds", "over Lasso")
    lasso = timed(lambda: Lasso(alpha).fit(X, y), most=500)[0]
    print_row("Lasso", lasso, 1.0)
    for penalty in ("lp", "mcp", "l1"):
        seconds = timed(partial(NonconvexSparseRegression(penalty=penalty).fit, X, y), most=500)[0]
        print_row(penalty, seconds, seconds / lasso)
    output = subprocess.check_output([sys.executable, "-I", "-c", FIRST_FIT], text=True)
    first, second = map(float, output.split())
    print(f"The first fit in a new process takes {first - second:.4f} s more than the second.")


def main():
    parts = [*PATHS, "csv", "l1", "single", "small"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--csv", help="numbers with a header row; the first column is the target")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # the tables give everyone's residual
    threadpool_limits(1)
    print_versions()
    cases = dict(PATHS)
    if args.csv:
        X, y = read_csv(args.csv)
        for ratio in (0.05, 0.01):
            cases[f"csv down to {ratio}"] = lambda seed: (X, y - y.mean(), None), ratio, False
    for name, (maker, ratio, logistic) in cases.items():
        wanted = {"mcp": name.split()[0] in args.only, "l1": "l1" in args.only and not logistic}
        for penalty in filter(wanted.get, wanted):
            race_path(name, *maker(args.seed)[:2], ratio, logistic, penalty)
    if "single" in args.only:
        race_single_fits(args.seed)
    if "small" in args.only:
        race_small_fits(args.seed)


if __name__ == "__main__":
    main()

"""The problems that the speed and quality targets are stated on."""

import numpy as np
from scipy import sparse

from skirl1.datasets import make_correlated

PAPER_SIZES = [(400, 800, 80), (800, 1600, 160), (1200, 2400, 240), (1600, 3200, 320)]


def standardized(X):
    X = X - X.mean(axis=0)
    return np.asfortranarray(X / X.std(axis=0))


def sparse_design(n=20_000, d=100_000, k=100, seed=0, per_column=40):
    """CSC with about `per_column` entries a column, each column of mean square one."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(n, size=per_column * d, dtype=np.int32)
    columns = np.repeat(np.arange(d, dtype=np.int32), per_column)
    X = sparse.csc_matrix((rng.standard_normal(per_column * d), (rows, columns)), shape=(n, d))
    X = (X @ sparse.diags(np.sqrt(n / np.ravel(X.power(2).sum(axis=0))))).tocsc()
    X.sort_indices()
    coef = np.zeros(d)
    coef[rng.choice(d, k, replace=False)] = rng.choice([-1, 1], k) * rng.uniform(0.5, 1.5, k)
    signal = X @ coef
    y = signal + rng.standard_normal(n) * signal.std() / np.sqrt(5)
    return X, y - y.mean(), coef


def read_csv(path):
    """(X, y) from a CSV of numbers with a header row, whose first column is the target."""
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    X = table[:, 1:]
    return standardized(X[:, X.std(axis=0) > 0]), table[:, 0]


def _correlated(*sizes, **options):
    return lambda seed: make_correlated(*sizes, random_state=seed, **options)


# name: (maker taking a seed, alpha_min / alpha_max, logistic)
PATHS = {
    "wide": (_correlated(500, 10_000, 30, 0.6), 0.05, False),
    "correlated": (_correlated(1000, 2000, 50, 0.95), 0.01, False),
    "tall": (_correlated(20_000, 500, 50, 0.6), 0.001, False),
    "sparse": (lambda seed: sparse_design(seed=seed), 0.05, False),
    "logistic": (_correlated(1000, 5000, 20, 0.6, logistic=True), 0.3, True),
}

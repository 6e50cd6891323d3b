"""Synthetic problems with a known sparse truth."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ._input.parameters.checks import check_count, check_flag, check_number

__all__ = ["make_compressed_sensing", "make_correlated"]

_Problem = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]
_Seed = int | np.random.Generator | np.random.RandomState | None


def make_correlated(
    n_samples: int = 200,
    n_features: int = 1000,
    n_informative: int = 20,
    rho: float = 0.9,
    *,
    snr: float = 5.0,
    logistic: bool = False,
    random_state: _Seed = None,
) -> _Problem:
    """Generate standardised AR(1) features, and a target that depends on a few of them.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    n_features : int, default=1000
        The number of columns.
    n_informative : int, default=20
        The number of true coefficients. Each has a random sign and a size from 0.5 to 1.5.
    rho : float, default=0.9
        The correlation of neighbouring columns.
    snr : float, default=5.0
        The variance of the signal over that of the noise. Unused if `logistic`.
    logistic : bool, default=False
        Draw labels 0 and 1, with the signal as log odds.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The features, in column order.
    y : ndarray of shape (n_samples,)
        The centred target, or the labels.
    coef : ndarray of shape (n_features,)
        The true coefficients.

    Examples
    --------
    >>> from skirl1.datasets import make_correlated
    >>> X, y, coef = make_correlated(50, 200, 5, random_state=0)
    >>> X.shape, int((coef != 0).sum())
    ((50, 200), 5)
    """
    check_count("n_samples", n_samples, 2)
    check_count("n_informative", n_informative, 0, check_count("n_features", n_features, 1))
    check_number("rho", rho, at_least=-1, at_most=1)
    check_number("snr", snr, above=0)
    check_flag("logistic", logistic)
    rng = _generator(random_state)
    X = np.asfortranarray(rng.standard_normal((n_samples, n_features)))
    for j in range(1, n_features):
        X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    X -= X.mean(axis=0)
    X /= X.std(axis=0)
    values = rng.choice([-1, 1], n_informative) * rng.uniform(0.5, 1.5, n_informative)
    coef = _scattered(values, n_features, rng)
    signal = X @ coef
    if logistic:
        return X, (rng.random(n_samples) < expit(signal)).astype(np.float64), coef
    y = signal + rng.standard_normal(n_samples) * signal.std() / np.sqrt(snr)
    return X, y - y.mean(), coef


def make_compressed_sensing(
    n_samples: int = 400,
    n_features: int = 800,
    n_informative: int = 80,
    *,
    noise: float = 0.01,
    random_state: _Seed = None,
) -> _Problem:
    """Generate noisy measurements of a sparse signal, through orthonormal rows.

    Parameters
    ----------
    n_samples : int, default=400
        The number of measurements, at most `n_features`.
    n_features : int, default=800
        The length of the signal.
    n_informative : int, default=80
        The number of its entries that are 1 or -1; the rest are zero.
    noise : float, default=0.01
        The standard deviation of the noise.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sensing matrix.
    y : ndarray of shape (n_samples,)
        The measurements.
    coef : ndarray of shape (n_features,)
        The signal.

    Examples
    --------
    >>> import numpy as np
    >>> from skirl1.datasets import make_compressed_sensing
    >>> X, y, coef = make_compressed_sensing(40, 80, 4, random_state=0)
    >>> np.allclose(X @ X.T, np.eye(40))
    True
    """
    check_count("n_samples", n_samples, 1, check_count("n_features", n_features, 1))
    check_count("n_informative", n_informative, 0, n_features)
    check_number("noise", noise)
    rng = _generator(random_state)
    X = np.linalg.qr(rng.standard_normal((n_features, n_samples)))[0].T
    coef = _scattered(rng.choice([-1.0, 1.0], n_informative), n_features, rng)
    return X, X @ coef + noise * rng.standard_normal(n_samples), coef


def _generator(random_state: _Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = int(random_state.randint(2**31 - 1))
    return np.random.default_rng(random_state)


def _scattered(
    values: NDArray[np.float64], size: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    coef = np.zeros(size)
    coef[rng.choice(size, len(values), replace=False)] = values
    return coef

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from skirl1.datasets import make_compressed_sensing, make_correlated


def test_correlated_has_the_stated_moments():
    X, y, coef = make_correlated(20_000, 6, 3, 0.8, snr=4, random_state=0)
    lags = np.abs(np.subtract.outer(range(6), range(6)))
    assert_allclose(X.T @ X / len(X), 0.8**lags, atol=0.02)
    assert_allclose((X @ coef).var() / (y - X @ coef).var(), 4, rtol=0.05)
    assert np.count_nonzero((np.abs(coef) >= 0.5) & (np.abs(coef) <= 1.5)) == 3


def test_compressed_sensing_has_the_stated_noise():
    X, y, coef = make_compressed_sensing(random_state=np.random.RandomState(0))
    assert_allclose((y - X @ coef).std(), 0.01, rtol=0.15)
    assert_array_equal(np.abs(coef[coef != 0]), np.ones(80))
    assert_array_equal(y, make_compressed_sensing(random_state=np.random.RandomState(0))[1])

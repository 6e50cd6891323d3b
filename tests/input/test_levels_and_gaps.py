"""Thin levels are shrunk by how little is known of them, and shared gaps have no order."""

from itertools import permutations

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.preprocessing import OneHotEncoder

from skirl1 import NonconvexSparseRegression, NonconvexSparseRegressionCV
from skirl1._input.terms import category

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def shops(n_levels, n_rows, seed=0):
    """Return X, y, the effects, and each row's level. The levels have Zipf's frequencies."""
    rng, shares = np.random.default_rng(seed), 1 / np.arange(1, n_levels + 1)
    codes, effects = (
        rng.choice(n_levels, n_rows, p=shares / shares.sum()),
        rng.normal(size=n_levels),
    )
    X = pd.DataFrame({"shop": [f"shop {k}" for k in codes]})
    return X, effects[codes] + rng.normal(size=n_rows), effects, codes


def test_standardised_levels_are_a_ridge_regression_with_one_scale():
    X, y, _, _ = shops(30, 300)
    options = {"categorical_features": "from_dtype", "min_frequency": 1, "tol": 1e-10}
    model = NonconvexSparseRegression(0, l2=0.5, standardize=True, **options).fit(X, y)
    dummies = pd.get_dummies(X, dtype=float)
    ridge = Ridge(0.5 * len(y) * dummies.var(ddof=0).mean()).fit(dummies, y)
    assert_allclose(model.predict(X), ridge.predict(dummies), atol=1e-7)


@pytest.mark.parametrize(("n_levels", "n_rows"), [(150, 500), (60, 1500)])
def test_levels_are_about_as_exact_as_under_the_shrinkage_that_knows_their_law(n_levels, n_rows):
    errors = np.zeros(2)
    for seed in range(8):
        X, y, effects, codes = shops(n_levels, n_rows, seed)
        posterior = np.bincount(codes, y) / (np.bincount(codes) + 1)
        predicted = NonconvexSparseRegressionCV.recommended().fit(X, y).predict(X)
        errors += [np.sum((own - effects[codes]) ** 2) for own in (predicted, posterior[codes])]
    assert errors[0] < 1.2 * errors[1]


@pytest.mark.parametrize("least", [3, 7, 0.02])
def test_min_frequency_pools_what_the_one_hot_encoder_does(least):
    X, y, _, _ = shops(40, 300)
    model = NonconvexSparseRegression(categorical_features="from_dtype", min_frequency=least)
    (expected,) = OneHotEncoder(min_frequency=least).fit(X).infrequent_categories_
    assert model.fit(X, y).summary().attrs["pooled"] == {"shop": expected.tolist()}


@pytest.mark.parametrize("least", [0, -1, 1.5, "many", None, True])
def test_a_bad_min_frequency_is_refused(least):
    with pytest.raises(ValueError, match="min_frequency"):
        NonconvexSparseRegression(min_frequency=least).fit(np.eye(3), np.arange(3))


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("n_villages", [58, 59])
def test_two_row_levels_keep_their_shared_effect_pooled_or_not(n_villages, is_lazy, monkeypatch):
    monkeypatch.setattr(category, "MOST_LEVELS", 60)
    towns = [f"village {k // 2}" for k in range(2 * n_villages)] + ["north", "south"] * 1000
    X = pd.DataFrame({"town": towns})
    truth = 2.0 * X["town"].str.startswith("village").to_numpy()
    y = truth + np.random.default_rng(0).normal(size=len(X))
    model = NonconvexSparseRegressionCV.recommended().fit(dd.from_pandas(X, 3) if is_lazy else X, y)
    assert model.predict(X)[truth > 0].mean() == pytest.approx(2, abs=0.3)
    assert bool(model.summary().attrs["pooled"]) == (n_villages == 59)


def test_durations_are_the_same_levels_in_any_unit():
    hours = np.array([36, 48, 720])[np.arange(60) % 3]
    model = NonconvexSparseRegression(0, categorical_features=["term"])
    model.fit(pd.DataFrame({"term": hours.astype("m8[h]").astype("m8[s]")}), hours)
    assert_allclose(
        model.predict(pl.DataFrame({"term": hours.astype("m8[h]").astype("m8[ms]")})), hours, 1e-4
    )
    stored = object.__new__(category.Category)
    stored.__setstate__({"codes": {"129600 seconds": 0, None: 1}})
    assert stored.codes["36 hours"] == 0 and stored.codes[""] == 1


def lab_values():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(800, 3)), columns=["albumin", "iron", "zinc"])
    is_gap = rng.random(800) < 0.25
    y = X["iron"] - 2 * is_gap + rng.normal(size=800)
    X[is_gap] = np.nan
    return X, y


@pytest.mark.parametrize("options", [{"max_features": 1}, {"curves": True}, {"loss": "huber"}])
def test_no_order_of_columns_with_the_same_gaps_changes_the_model(options):
    X, y = lab_values()
    parted, found = X[:20].assign(iron=np.nan), []
    for order in map(list, permutations(X)):
        model = NonconvexSparseRegressionCV.recommended(alphas=20, **options).fit(X[order], y)
        assert model.selected_features_.tolist() == ["iron"]
        with pytest.warns(UserWarning, match="always missing together.*rows that lack 'iron'"):
            found.append(np.r_[model.predict(X[order]), model.predict(parted[order])])
    assert np.ptp(found, axis=0).max() < 1e-4

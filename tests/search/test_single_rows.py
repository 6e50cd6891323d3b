"""No effect rests on one row, and thin levels do not take up what max_features leaves out."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit

from skirl1 import (
    NonconvexSparseCoxCV,
    NonconvexSparseLogisticCV,
    NonconvexSparsePoissonCV,
    NonconvexSparseRegressionCV,
)
from skirl1._search.projection import thin_levels
from skirl1._search.tall import route

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["tall", "exact"])
def either_route(request, monkeypatch):
    if request.param == "exact":
        monkeypatch.setattr(route, "ROWS_PER_COEFFICIENT", np.inf)


def numbers(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    return rng, pd.DataFrame(rng.normal(size=(n_rows, 3))).add_prefix("x")


def apart(kind, n_apart, rng, n_rows):
    """Return a column that sets the first rows apart."""
    is_apart = np.arange(n_rows) < n_apart
    return {
        "zones": np.where(is_apart, "island", rng.choice(["north", "south"], n_rows)),
        "two zones": np.where(is_apart, "island", "mainland"),
        "flag": is_apart,
        "usual flag": ~is_apart,
        "gap": np.where(is_apart, np.nan, rng.normal(size=n_rows)),
    }[kind]


def first_and_last(X):
    """Return the first row, and the same with the last row's value of the rare column."""
    return X.iloc[[0, 0]].assign(rare=X["rare"].iloc[[0, -1]].to_numpy())


def claims(kind, n_apart, n_claims, seed, n_rows=3000):
    """The policies that are apart ran for a few weeks, so they expect 0.005 claims each."""
    rng, X = numbers(n_rows, seed)
    X["rare"], y = apart(kind, n_apart, rng, n_rows), rng.poisson(0.1 * np.exp(X["x0"] / 2))
    X.loc[: n_apart - 1, "x0"], y[:n_apart] = 0, np.arange(n_apart) < n_claims
    return X, y, np.log(np.where(np.arange(n_rows) < n_apart, 0.05, 1))


def rate_ratio(model, X):
    return np.divide(*model.predict(first_and_last(X)))


@pytest.mark.parametrize("kind", ["zones", "two zones", "flag", "usual flag", "gap"])
@pytest.mark.parametrize("n_apart", [1, 4])
def test_one_claim_sets_no_rate(kind, n_apart, either_route):
    for seed in range(3):
        X, y, offset = claims(kind, n_apart, 1, seed)
        model = NonconvexSparsePoissonCV.recommended(alphas=20).fit(X, y, offset=offset)
        assert rate_ratio(model, X) < 1.5
        assert kind in ("zones", "gap") or "rare" not in model.selected_features_


def test_several_claims_do(either_route):
    X, y, offset = claims("flag", 6, 6, 0)
    model = NonconvexSparsePoissonCV.recommended().fit(X, y, offset=offset)
    assert 100 < rate_ratio(model, X) < 250  # their rate is 200 times the others'


@pytest.mark.parametrize("n_claims", [1, 6])
def test_partitions_and_sparse_columns_are_judged_as_a_frame_is(n_claims):
    X, y, offset = claims("flag", 6, n_claims, 1, 9000)
    model = NonconvexSparsePoissonCV.recommended()
    expected = rate_ratio(model.fit(X, y, offset=offset), X)
    assert (expected > 100) == (n_claims == 6)
    model.fit(dd.from_pandas(X, 3), y, offset=offset)
    assert rate_ratio(model, X) == pytest.approx(expected, rel=0.3)
    model.fit(sparse.csr_array(X.to_numpy(float)), y, offset=offset)
    assert np.exp(model.coef_[-1]) == pytest.approx(expected, rel=1e-3)


def test_a_weight_that_counts_subjects_is_not_one_row():
    X, y, offset = claims("flag", 1, 1, 0)
    weights = np.r_[4, np.ones(len(y) - 1)]
    model = NonconvexSparsePoissonCV.recommended().fit(X, y, weights, offset=offset)
    assert rate_ratio(model, X) > 30


@pytest.mark.parametrize(("size", "kept"), [(4.5, 0), (8, 8)])
def test_a_row_that_misses_by_far_keeps_its_own_dummy(size, kept, either_route):
    rng, X = numbers(1000)
    X["rare"] = apart("flag", 1, rng, 1000)
    y = X["x0"] + np.r_[size, rng.normal(size=999)]
    model = NonconvexSparseRegressionCV.recommended().fit(X, y)
    assert model.coef_[-1] == pytest.approx(kept, rel=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_rare_columns_that_cancel_each_other_both_stay(seed):
    rng, X = numbers(2000, seed)
    X["fault"], X["repaired"] = X.index < 30, X.index < 15
    y = 20 * (X["fault"] & ~X["repaired"]) + rng.normal(size=2000)
    model = NonconvexSparseRegressionCV.recommended().fit(X, y)
    assert_allclose(model.coef_[-2:], [20, -20], atol=2)


def test_a_flag_that_stands_in_for_the_intercept_stays():
    rng, X = numbers(1000)
    X["rare"], y = apart("usual flag", 1, rng, 1000), 3 + rng.normal(size=1000)
    model = NonconvexSparseRegressionCV.recommended(fit_intercept=False).fit(X, np.r_[2.0, y[1:]])
    assert model.coef_[-1] == pytest.approx(3, abs=0.3)


def test_a_column_without_a_penalty_stays():
    X, y, offset = claims("flag", 1, 1, 0)
    model = NonconvexSparsePoissonCV.recommended(penalty_factor={"rare": 0}, l2s=[1e-4])
    assert rate_ratio(model.fit(X, y, offset=offset), X) > 30


@pytest.mark.parametrize("seed", range(3))
def test_one_early_death_sets_no_hazard_however_follow_up_is_cut(seed):
    rng, X = numbers(400, seed)
    X["rare"], times = apart("flag", 1, rng, 400), rng.exponential(np.exp(-X["x0"]))
    times[0] = np.sort(times)[2] * 1.01
    halves = np.c_[np.r_[0 * times, times / 2], np.r_[times / 2, times], np.repeat([0, 1], 400)]
    subjects = np.tile(np.arange(400), 2)
    model = NonconvexSparseCoxCV.recommended()
    assert "rare" not in model.fit(X, np.c_[times, np.ones(400)]).selected_features_
    assert "rare" not in model.fit(X.iloc[subjects], halves, groups=subjects).selected_features_


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("kind", ["zones", "flag"])
def test_a_rare_level_of_one_class_has_finite_odds(kind, n_classes, either_route):
    rng, X = numbers(8000)
    y = (rng.random(8000) < expit(X["x0"] - 4)) * rng.integers(1, n_classes, 8000)
    for n_apart, low, high in (1, 0, 0.1), (12, 0.6, 0.999):
        X["rare"], labels = apart(kind, n_apart, rng, 8000), y.mask(y.index < n_apart, 1)
        model = NonconvexSparseLogisticCV.recommended(alphas=20).fit(X, labels)
        assert low < model.predict_proba(X[:1])[0, 1] < high


def test_such_a_level_does_not_make_a_long_table_be_gathered():
    rng, X = numbers(60_000)
    X["rare"], y = apart("zones", 10, rng, len(X)), rng.random(len(X)) < expit(X["x0"] - 4)
    model = NonconvexSparseLogisticCV.recommended()
    model.fit(dd.from_pandas(X, 2), y.mask(y.index < 10, True).to_numpy())  # which would warn
    assert 0.6 < model.predict_proba(X[:1])[0, 1] < 0.999


@pytest.mark.parametrize("seed", range(3))
def test_the_folds_do_not_reject_a_short_model_of_nearly_separable_classes(seed, either_route):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(400, 8))
    y = rng.random(400) < expit(X @ np.r_[4.5, 3, [1.5] * 6])
    model = NonconvexSparseLogisticCV.recommended(max_features=2).fit(X, y)
    assert len(model.selected_features_) == 2
    assert model.cv_results_["mean_test_score"][0] == pytest.approx(-np.log(2), abs=0.01)
    assert model.best_score_ > -0.62


def shops(n_rows, n_levels, spread, seed, n_new=5000):
    """Return training rows and new ones, each with its truth. One strong column and seven weak ones
    stand beside a category with Zipf's frequencies."""
    rng, shares = np.random.default_rng(seed), 1 / np.arange(1, n_levels + 1)
    codes = rng.choice(n_levels, n_rows + n_new, p=shares / shares.sum())
    X = pd.DataFrame(rng.normal(size=(len(codes), 8))).add_prefix("x")
    effects = rng.normal(0, spread, n_levels)[codes]
    truth = X.to_numpy() @ np.r_[1.5, [0.5] * 7] + effects
    X["shop"] = pd.Categorical(codes)
    is_new = (np.arange(len(X)) >= n_rows) & np.isin(codes, codes[:n_rows])
    y = truth[:n_rows] + rng.normal(0, 0.5, n_rows)
    return X[:n_rows], y, X[is_new], effects[is_new]


@pytest.mark.parametrize(("n_rows", "n_levels"), [(500, 100), (3000, 100), (2000, 400)])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_levels_under_a_limit_are_closer_than_the_best_fit_of_those_columns_alone(
    n_rows, n_levels, fit_intercept
):
    """What is left out is noise of variance 1.75 to that fit, but not to the average."""
    X, y, new, effects = shops(n_rows, n_levels, 1.5, 0)
    model = NonconvexSparseRegressionCV.recommended(max_features=2, fit_intercept=fit_intercept)
    assert model.fit(X, y).selected_features_.tolist() == ["x0", "shop"]
    codes = X["shop"].cat.codes
    posterior = np.bincount(codes, y - 1.5 * X["x0"]) / (np.bincount(codes) + 2 / 1.5**2)
    errors = model.predict(new.assign(x0=0.0)), posterior[new["shop"].cat.codes]
    assert np.var(errors[0] - effects) < 0.6 * np.var(errors[1] - effects)


@pytest.mark.filterwarnings("ignore:.*not seen in fit")
def test_one_house_does_not_stand_in_for_the_columns_left_out(ames):
    """Three houses have poor heating. The one that trains was sold as salvage, for a pittance."""
    X, y = ames
    poor = np.flatnonzero(X["Heating_QC"] == "Poor")
    new = np.delete(poor, y[poor].argmin())
    model = NonconvexSparseRegressionCV.recommended(max_features=4)
    X = X[["Heating_QC", "Gr_Liv_Area", "Overall_Cond", "Functional", "Exter_Cond", "MS_Zoning"]]
    model.set_params(penalty_factor={"Heating_QC": 0.1}).fit(X.drop(index=new), np.delete(y, new))
    assert "Heating_QC" in model.selected_features_
    assert np.abs(model.predict(X.iloc[new]) - y[new]).max() < np.log(2)


def test_a_weak_category_is_not_chosen_for_its_many_levels():
    for seed in range(4):
        X, y, _, _ = shops(400, 300, 0.3, seed)
        model = NonconvexSparseRegressionCV.recommended(max_features=2).fit(X, y)
        assert "shop" not in model.selected_features_


def test_levels_do_take_up_a_column_that_goes_with_them():
    X, y, _, _ = shops(600, 60, 1.5, 0)
    X = X[["shop"]].assign(code=X["shop"].cat.rename_categories("c{}".format))
    free, limited = (
        NonconvexSparseRegressionCV.recommended(max_features=most).fit(X, y) for most in (None, 1)
    )
    assert len(limited.selected_features_) == 1
    assert np.std(limited.predict(X) - free.predict(X)) < 0.1 * np.std(free.predict(X))


@pytest.mark.parametrize("n_classes", [2, 3])
def test_it_hardly_matters_whether_a_level_just_counts_as_thin(n_classes, monkeypatch):
    X, y, _, _ = shops(1500, 8, 1.5, 1)
    y, found = pd.qcut(y, n_classes, labels=False), []
    for more in -0.5, 0.5:
        monkeypatch.setattr(thin_levels, "THICK_LEVEL_ROWS", X["shop"].value_counts().min() + more)
        model = NonconvexSparseLogisticCV.recommended(max_features=2).fit(X, y)
        found.append(model.predict_proba(X))
    assert 0 < np.abs(found[0] - found[1]).mean() < 0.02
    assert_allclose(*found, atol=0.1)

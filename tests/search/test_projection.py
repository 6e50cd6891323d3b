"""rule="project": each step against a plain computation, and what the result promises."""

import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import ALL_LOSSES, estimator, problem
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.metrics import log_loss, mean_absolute_error
from sklearn.model_selection import KFold, LeaveOneOut

from skirl1 import NonconvexSparseLogisticCV, NonconvexSparseRegressionCV
from skirl1._search.projection import quadratic, rule
from skirl1._search.projection.mixture import best_weights
from skirl1._solver.kernels.core import MultinomialLoss
from skirl1._solver.objective.design import Scaling, make_design
from skirl1._solver.objective.hessian import hessian
from skirl1.datasets import make_correlated
from skirl1.plotting import CoefficientDisplay, CrossValidationDisplay, PathDisplay


def recommended(loss, **params):
    own = {"loss": "huber"} if loss == "huber" else {}
    return type(estimator(loss, "CV")()).recommended(**{"alphas": 30} | own | params)


def lasso(X, y, alpha):
    """The coefficients, and then the intercept."""
    model = Lasso(alpha, tol=1e-14, max_iter=10**5).fit(X, y)
    return np.r_[model.coef_, model.intercept_]


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_every_step_with_scikit_learns_lasso_as_member_and_as_projection(scoring):
    _, X, y = problem("squared", n=80, d=30)
    alphas, folds, ones = np.geomspace(1, 0.01, 9), list(KFold(4).split(X)), np.c_[X, np.ones(80)]
    options = {"penalty": "l1", "alphas": alphas, "cv": folds, "scoring": scoring, "tol": 1e-11}
    model = NonconvexSparseRegressionCV(rule="project", **options).fit(X, y)

    def error(rows, vector):
        raw = ones[rows] @ vector
        return mean_absolute_error(y[rows], raw) if scoring else np.mean((y[rows] - raw) ** 2)

    def projected(rows, vector, alpha):
        used, found = np.r_[vector[:-1] != 0, True], np.zeros(31)
        raw = ones[rows] @ vector
        found[used] = lasso(X[rows][:, used[:-1]], raw - raw.mean() + y[rows].mean(), alpha)
        return found

    members = np.array([[lasso(X[train], y[train], a) for a in alphas] for train, _ in folds])
    errors = np.array([[error(folds[k][1], own) for own in members[k]] for k in range(4)])
    step = errors.sum(axis=0).argmin()
    assert model.mixture_["alpha"].tolist() == [alphas[step]]
    average = (members[:, step].mean(axis=0) + lasso(X, y, alphas[step])) / 2
    average[-1] += np.mean(y - ones @ average)
    path = np.array([projected(slice(None), average, alpha) for alpha in model.alphas_])
    assert_allclose(np.c_[model.path_.coefs, model.path_.intercepts], path, atol=1e-7)

    gaps, spreads = (
        np.mean((own @ ones.T - ones @ average) ** 2, 1) / 2 for own in (path, members[:, step])
    )
    sizes = model.path_.n_nonzero
    enough = sizes[gaps <= 0.2 * np.sort(spreads)[1]].min()
    chosen = np.where(sizes <= enough, gaps, np.inf).argmin()
    assert model.alpha_ == model.alphas_[chosen] and 0 < enough < np.count_nonzero(average[:-1])
    assert_allclose(model.objective_, gaps[chosen] + model.alpha_ * np.abs(model.coef_).sum())

    # A fold projects the step that the other folds favour.
    steps = (errors.sum(axis=0) - errors).argmin(axis=1)
    own = [projected(folds[k][0], members[k, steps[k]], model.alpha_) for k in range(4)]
    scores = [-error(test, vector) for (_, test), vector in zip(folds, own, strict=True)]
    assert_allclose(model.best_score_, np.mean(scores), rtol=1e-6)
    shares = model.summary().sort_index()["fold_share"]
    assert_allclose(shares, np.mean(np.array(own)[:, :-1] != 0, axis=0)[model.coef_ != 0])


def test_the_mix_has_the_least_held_out_log_loss_on_a_grid_of_weights():
    _, X, y = problem("binomial", n=120, d=40)
    folds, options = list(KFold(3).split(X)), {"penalty": "l1", "tol": 1e-9}
    model = NonconvexSparseLogisticCV(
        rule="project", alphas=[0.02], l2s=[0, 1], cv=folds, **options
    )
    fit, raws = estimator("binomial"), np.zeros((2, 120))
    for l2, (train, test) in product([0, 1], folds):
        raws[l2, test] = (
            fit(0.02, l2=l2, **options).fit(X[train], y[train]).decision_function(X[test])
        )
    shares = np.linspace(0, 1, 201)
    best = shares[np.argmin([log_loss(y, expit([1 - s, s] @ raws)) for s in shares])]
    assert 0.1 < best < 0.9
    assert_allclose(model.fit(X, y).mixture_["weight"], [1 - best, best], atol=0.005)


@pytest.mark.parametrize(
    ("aim", "expected"), [([0.7, 0.25, 0.05], [14 / 19, 5 / 19, 0]), ([2, 0, -1], [1, 0, 0])]
)
def test_weights_are_not_negative_and_a_slight_one_is_dropped(aim, expected):
    def loss(weights):
        return 1e9 + np.sum((weights - aim) ** 2), 2 * (weights - aim)

    assert_allclose(best_weights(loss, 3), expected, atol=2e-3)


@pytest.mark.parametrize("scale", [1, 10, 100])
def test_weights_reach_the_least_log_loss_of_a_fine_grid(scale, monkeypatch):
    monkeypatch.setattr("skirl1._search.projection.mixture.LEAST_WEIGHT", 0)
    rng, steps = np.random.default_rng(scale), np.linspace(0, 1, 101)
    grid = np.array([(a, b, 1 - a - b) for a in steps for b in steps if a + b <= 1])
    for _ in range(20):
        margins = scale * rng.normal(0.5, rng.uniform(0.2, 2, (3, 1)), (3, 40))

        def loss(weights, margins=margins):
            mixed = weights @ margins
            return np.logaddexp(0, -mixed).mean(-1), -expit(-mixed) @ margins.T / 40

        values = loss(grid)[0]
        assert loss(best_weights(loss, 3))[0] <= values.min() + 1e-3 * np.ptp(values)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_the_hessian_of_three_classes_with_the_intercepts_profiled_out(storage):
    _, X, y = problem("multinomial", n=50, d=4)
    rng, rows = np.random.default_rng(0), np.arange(5, 50)
    loss, raw = MultinomialLoss(y[rows], rng.uniform(1, 3, 45), 3), rng.normal(size=(3, 45))
    design = make_design(storage(X), rows, loss.weights, Scaling(True, False, np.zeros(4, bool)))
    whole = sum(
        weight * np.kron(np.diag(p) - np.outer(p, p), np.outer([*x, 1], [*x, 1]))
        for weight, p, x in zip(loss.weights, softmax(raw, axis=0).T, X[rows], strict=True)
    )
    keys = np.array([0, 2, 5, 6, 11])
    own, free = keys + keys // 4, [4, 9]
    cross = whole[np.ix_(own, free)]
    expected = whole[np.ix_(own, own)] - cross @ np.linalg.solve(whole[np.ix_(free, free)], cross.T)
    assert_allclose(hessian(design, loss, raw, keys, True), expected, atol=1e-9)


def test_whatever_a_fitted_search_offers_works_on_a_projection(any_loss):
    _, X, y = problem(any_loss)
    X = pd.DataFrame(X).add_prefix("x")
    model = pickle.loads(pickle.dumps(recommended(any_loss).fit(X, y)))
    assert_array_equal(model.coef_, recommended(any_loss, n_jobs=2).fit(X, y).coef_)
    assert model.converged_ and model.kkt_residual_ <= model.tol and model.alphas_.shape == (1, 30)
    mixture = pd.DataFrame(model.mixture_)
    assert mixture["p"].tolist() == [0.5, 0.5, 1] and (mixture["l2"] > 0).tolist() == [0, 1, 0]
    assert mixture["weight"].sum() == pytest.approx(1) and mixture["weight"].min() >= 0
    table = pd.DataFrame(model.cv_results_).set_index(["p", "l2", "alpha"])
    chosen = table.loc[model.p_, model.l2_, model.alpha_]
    assert chosen["mean_test_score"] == model.best_score_ and not table["interpolated"].any()
    point = model.path_.estimator(int(np.argmax(model.path_.alphas == model.alpha_)))
    assert_allclose(point.predict(X), model.predict(X), atol=1e-12)
    assert point.objective_ == model.objective_
    assert model.summary()["fold_share"].iloc[0] == 1
    assert len(model.path_.estimator(criterion="bic").selected_features_)
    display = CrossValidationDisplay.from_estimator(model)
    assert display.chosen_.get_xydata().tolist() == [[model.alpha_, model.best_score_]]
    assert (
        PathDisplay.from_estimator(model).lines_ and CoefficientDisplay.from_estimator(model).bars_
    )
    if any_loss == "cox":
        assert (np.diff(model.predict_survival(X, [5, 20])) < 0).all()
    if any_loss not in ("multinomial", "multitask"):
        assert_allclose(point.intervals(X, y), model.intervals(X, y))
        assert model.path_.mfdr(X, y).min() < 0.01
        for other in (X[1:], y[1:]), (X, y[::-1]), (X[::-1].reset_index(drop=True), y):
            with pytest.raises(ValueError, match="data that the model was fitted on"):
                model.intervals(*other)
    assert not hasattr(model.set_params(rule="best", alphas=3).fit(X, y), "mixture_")


@pytest.mark.parametrize("loss", ["squared", "binomial", "multinomial", "poisson"])
def test_mean_predictions_match_and_the_criteria_are_of_the_true_loss(loss):
    _, X, y = problem(loss)
    weights = np.linspace(0.5, 1.5, 200)
    model = recommended(loss, max_features=2).fit(X, y, weights)
    found, truth = model.predict(X), y
    if hasattr(model, "classes_"):
        found, truth = model.predict_proba(X), np.eye(y.max() + 1)[y]
        loglik = model.path_.criteria["loglik"][model.path_.alphas == model.alpha_]
        assert_allclose(loglik, -200 * log_loss(y, found, sample_weight=weights))
    assert_allclose(weights @ found, weights @ truth, rtol=1e-6)


@pytest.mark.parametrize("loss", ALL_LOSSES)
def test_groups_free_columns_and_the_limit_hold_together_on_weighted_sparse_rows(loss):
    _, X, y = problem(loss)
    factors = np.r_[np.ones(9), 0, np.inf, np.inf]
    options = {"feature_groups": [0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7], "penalty_factor": factors}
    model, weights = recommended(loss, max_features=5, **options), np.arange(200) % 3
    expected = model.fit(X, y, weights).coef_
    assert_allclose(model.fit(sparse.csr_array(X), y, weights).coef_, expected, atol=2e-3)
    used = np.atleast_2d(expected) != 0
    assert 2 < used.any(axis=0).sum() <= 5 and used[:, 9].any() and not used[:, 10:].any()
    assert (used[:, [0, 0, 3, 5]] == used[:, [1, 2, 4, 6]]).all()
    assert model.cv_results_["mean_n_nonzero"].max() <= 5


@pytest.mark.parametrize("loss", ["squared", "binomial", "poisson"])
def test_signs_and_no_intercept_hold(loss):
    _, X, y = problem(loss)
    model = recommended(loss, positive=True, fit_intercept=False, max_features=3).fit(X, y)
    assert model.coef_.any() and model.path_.coefs.min() == 0 and not model.path_.intercepts.any()


def test_every_penalty_projects_with_its_most_concave_shape_in_any_units(penalty):
    X, y, truth = make_correlated(150, 20, 3, 0.3, random_state=0)
    model = recommended("squared", penalty=penalty)
    expected = model.fit(X, y).coef_
    assert expected[truth != 0].all() and model.p_ == (
        None if penalty == "l1" else model.mixture_["p"][0]
    )
    assert_allclose(model.fit(X, 1e5 * y).coef_ / 1e5, expected, atol=1e-3)


@pytest.mark.parametrize("limit", range(7))
def test_max_features_is_used_up_by_features_of_exactly_equal_strength(limit):
    X = np.array(list(product([-1.0, 1.0], repeat=8)))
    coef = recommended("squared", max_features=limit).fit(X, X[:, :6].sum(axis=1)).coef_
    assert_allclose(np.sort(coef)[::-1], np.arange(8) < limit, atol=1e-2)


def test_a_short_list_is_near_the_best_subset():
    X, y, _ = make_correlated(300, 10, 8, 0.6, snr=20, random_state=1)
    subsets = map(list, combinations(range(10), 3))
    best = max(LinearRegression().fit(X[:, own], y).score(X[:, own], y) for own in subsets)
    assert recommended("squared", max_features=3).fit(X, y).score(X, y) > best - 0.02


def test_on_pure_noise_the_score_and_the_mfdr_promise_nothing():
    ratios, rates, sizes = [], [], []
    for rng in map(np.random.default_rng, range(20)):
        X, y = rng.standard_normal((60, 40)), rng.standard_normal(60)
        model = recommended("squared", alphas=10).fit(X, y)
        empty = np.mean(
            [np.mean((y[test] - y[train].mean()) ** 2) for train, test in model.cv.split(X)]
        )
        assert -model.cv_results_["mean_test_score"][0] == pytest.approx(empty)
        ratios.append(-model.best_score_ / empty)
        sizes.append(len(model.selected_features_))
        rates += model.path_.mfdr(X, y)[model.path_.n_nonzero > 0].tolist()
    assert np.mean(ratios) > 0.97 and max(ratios) <= 1.02
    assert np.mean(rates) > 0.85 and np.median(sizes) <= 2


def test_nearly_separable_classes_keep_more_of_the_average(monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(1060) % 3
    X = rng.standard_normal((1060, 300)) + 1.5 * (np.arange(300) // 15 == y[:, None])
    model, losses = recommended("multinomial"), []
    for share in rule.MOST_LOSS_SHARE, np.inf:
        monkeypatch.setattr(rule, "MOST_LOSS_SHARE", share)
        losses.append(log_loss(y[60:], model.fit(X[:60], y[:60]).predict_proba(X[60:])))
    assert losses[0] < 0.9 * losses[1]


@pytest.mark.parametrize("loss", ["squared", "binomial", "multinomial", "cox"])
def test_too_many_coefficients_for_the_exact_hessian_give_about_the_same_model(loss, monkeypatch):
    _, X, y = problem(loss)
    model, X = recommended(loss, max_features=4), sparse.csr_array(X)
    expected = model.fit(X, y).coef_, model.best_score_
    monkeypatch.setattr(quadratic, "MOST_EXACT", 0)
    assert_allclose(model.fit(X, y).best_score_, expected[1], rtol=0.05)
    assert np.corrcoef(model.coef_.ravel(), expected[0].ravel())[0, 1] > 0.95


@pytest.mark.parametrize(
    "cv", [LeaveOneOut(), [(np.arange(20), np.arange(20, 30))]], ids=["loo", "one"]
)
def test_many_folds_or_one(cv):
    X, y, truth = make_correlated(30, 6, 2, 0.3, snr=30, random_state=0)
    assert recommended("squared", cv=cv, alphas=10).fit(X, y).coef_[truth != 0].all()


def test_nothing_to_learn_gives_the_empty_model():
    _, X, y = problem("squared")
    for data in (X, np.full(200, 3.0)), (np.ones_like(X), y):
        model = recommended("squared", max_features=2).fit(*data)
        assert not model.coef_.any() and model.intercept_ == pytest.approx(data[1].mean())

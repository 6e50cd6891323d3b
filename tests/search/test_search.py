"""`recommended`, the ridge candidates, the automatic grid on awkward data, and sorted rows."""

import pickle
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_solved, estimator, problem
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import make_scorer, mean_poisson_deviance
from sklearn.model_selection import KFold, PredefinedSplit, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

import skirl1
from skirl1 import NonconvexSparseLogisticCV, NonconvexSparseRegressionCV
from skirl1._search import coarse
from skirl1._solver.objective.design import Scaling, make_design
from skirl1.datasets import make_correlated


@pytest.mark.parametrize("loss", ["squared", "multinomial", "poisson", "cox"])
def test_a_picked_model_is_an_ordinary_estimator_whose_parts_agree(loss):
    _, X, y = problem(loss)
    unfitted = estimator(loss, "CV").recommended(rule="best")
    assert pickle.loads(pickle.dumps(unfitted)).get_params() == clone(unfitted).get_params()
    model, twin = clone(unfitted).fit(X, y), unfitted.set_params(n_jobs=2).fit(X, y)
    assert_array_equal(model.coef_, twin.coef_)
    table = pd.DataFrame(model.cv_results_)
    pairs = table[["p", "l2"]].drop_duplicates().to_numpy()
    assert model.alphas_.shape == (3, 100)
    assert pairs[:, 0].tolist() == [0.5, 0.5, 1] and (pairs[:, 1] > 0).tolist() == [0, 1, 0]
    chosen = table.set_index(["p", "l2", "alpha"]).loc[model.p_, model.l2_, model.alpha_]
    assert chosen["mean_test_score"] == model.best_score_ and not chosen["interpolated"]
    point = model.path_.estimator(int(np.argmax(model.path_.alphas == model.alpha_)))
    assert point.l2 == model.l2_
    assert_array_equal(point.coef_, model.coef_)
    assert_solved(point, X, y)


def test_listed_ridges_are_crossed_with_ps_and_score_as_separate_searches():
    _, X, y = problem("squared")
    options = {"alphas": [0.3, 0.03], "tol": 1e-9}
    model = NonconvexSparseRegressionCV(ps=[0.5, 1], l2s=[0, 0.2], **options).fit(X, y)
    alone = [
        NonconvexSparseRegressionCV(ps=[p], l2=l2, **options).fit(X, y).cv_results_
        for p in (0.5, 1)
        for l2 in (0, 0.2)
    ]
    for name in ("p", "l2", "mean_test_score"):
        assert_allclose(model.cv_results_[name], np.concatenate([own[name] for own in alone]))
    assert model.best_score_ == model.cv_results_["mean_test_score"].max()


@pytest.mark.parametrize("params", [{"l2s": "auto", "l2": 0.1}, {"l2s": []}, {"l2s": [-1]}])
def test_bad_ridges(params):
    with pytest.raises(ValueError, match="l2s"):
        NonconvexSparseRegressionCV(**params).fit(*problem("squared")[1:])


def test_the_automatic_ridge_follows_the_units_and_a_given_one_overrides_it():
    _, X, y = problem("binomial")
    model = NonconvexSparseLogisticCV(l2s="auto", alphas=[1.0])
    expected = 0.1 * y.var() * np.median((30 * X).var(axis=0))
    assert_allclose(model.fit(30 * X, y).cv_results_["l2"], [0, expected])
    assert NonconvexSparseLogisticCV.recommended(l2=0.3, alphas=3).fit(X, y).l2_ == 0.3


@pytest.mark.parametrize("routing", [False, True])
def test_recommended_folds_are_shuffled_stratified_and_keep_groups_whole(routing):
    X, groups = np.arange(100.0)[:, None], np.arange(100) // 4
    y, tested = (np.arange(100) >= 80) * 1, []
    model = NonconvexSparseLogisticCV.recommended(
        alphas=[1.0], ps=None, l2s=None, scoring=lambda _, X, y: tested.append(X[:, 0]) or 1.0
    ).set_params(rule="best")
    with config_context(enable_metadata_routing=routing):
        if routing:
            make_pipeline(model).fit(X, y, groups=groups)
        else:
            model.fit(X, y, groups=groups)
    assert_array_equal(np.sort(np.concatenate(tested)), X[:, 0])
    for rows in np.array(tested, int):
        assert set(np.bincount(groups[rows])) == {0, 4} and y[rows].sum() == 4
    assert np.diff(tested, axis=1)[:, :15].max() > 4


def awkward(name, seed):
    rng = np.random.default_rng(seed)
    X, noise = rng.standard_normal((800, 90)), rng.standard_normal(800)
    if name == "dummies":
        level = rng.integers(25, size=800)
        return np.eye(25)[level], rng.standard_normal(25)[level] + 0.01 * noise
    if name == "huge counts":
        return X, rng.poisson(np.exp(15 + 2 * X[:, 0] + 0.002 * X[:, 1:4].sum(axis=1)))
    if name == "dominant":
        return X, 1e5 * X[:, 7] + X[:, :3].sum(axis=1) + noise
    X[:, 1] = X[:, 0] + 0.03 * rng.standard_normal(800)
    signal = (X[:, 0] - X[:, 1]) / 0.03
    return X, signal + 0.2 * noise if name == "pair" else 3 * signal + rng.logistic(size=800) > 0


@pytest.mark.parametrize("penalty", ["lp", "l1"])
@pytest.mark.parametrize("name", ["pair", "pair of classes", "dominant", "dummies", "huge counts"])
def test_the_automatic_grid_scores_about_as_well_as_a_very_long_one(name, penalty):
    X, y = awkward(name, seed=len(name))
    loss = {"huge counts": "poisson", "pair of classes": "binomial"}.get(name, "squared")
    model = estimator(loss, "CV")(penalty=penalty, ps=None, cv=3)
    automatic = -model.fit(X, y).best_score_
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.set_params(alphas=120, alpha_min_ratio=1e-12 if penalty == "lp" else 1e-8).fit(X, y)
    assert automatic < 1.05 * -model.best_score_


def test_a_ridge_model_ends_near_as_many_features_as_rows_and_says_if_it_still_gains():
    rng = np.random.default_rng(0)
    factor = rng.standard_normal(60)
    X = factor[:, None] + 3 * rng.standard_normal((60, 1500))
    model = NonconvexSparseRegressionCV(penalty="l1", l2=3.0, alphas=30)
    with pytest.warns(UserWarning, match="still improving.*as many features as there are rows"):
        model.fit(X, factor)
    assert 30 < model.cv_results_["mean_n_nonzero"].max() < 200


@pytest.mark.parametrize("by", ["y", "column"])
def test_sorted_rows_get_a_warning_that_says_how_to_shuffle(by):
    _, X, y = problem("squared")
    order = np.argsort(y if by == "y" else X[:, 11])
    with pytest.warns(UserWarning, match=f"sorted.* {by}.*shuffle=True"):
        NonconvexSparseRegressionCV(alphas=[1.0]).fit(X[order], y[order])


@pytest.mark.filterwarnings("error", "ignore:.*extreme value")
def test_rows_in_random_order_or_sorted_by_class_get_no_warning():
    rng = np.random.default_rng(0)
    for n in rng.integers(20, 400, 40):
        X = np.c_[rng.standard_cauchy((n, 50)), rng.random((n, 300)) < 4 / n, np.full(n, 7.0)]
        model = NonconvexSparseRegressionCV(alphas=[1e9], fit_intercept=bool(n % 2))
        model.fit(X, rng.lognormal(0, 3, n))
    X, y, _ = make_correlated(200, 5, 5, 0.5, logistic=True, random_state=0)
    NonconvexSparseLogisticCV(alphas=[1.0]).fit(X[y.argsort(kind="stable")], np.sort(y))


@pytest.mark.parametrize("scoring", ["f1_macro", "recall_macro"])
def test_a_metric_is_scikit_learns_where_a_test_fold_lacks_a_class(scoring):
    X = np.random.default_rng(0).normal(size=(300, 8))
    y, options = np.digitize(X[:, 0], [-0.3, 2.3]), {"cv": KFold(6), "scoring": scoring}
    expected = cross_val_score(estimator("binomial")(0.02, penalty="l1"), X, y, **options)
    model = NonconvexSparseLogisticCV(alphas=[0.02], penalty="l1", **options).fit(X, y)
    assert_allclose(model.best_score_, expected.mean())


@pytest.mark.parametrize("name", ["offset", "log_years"])
def test_a_scorer_that_requests_the_offset_gets_it_once(name):
    def deviance(y, rate, offset=None, log_years=None):
        return mean_poisson_deviance(y, rate * np.exp(offset if log_years is None else log_years))

    _, X, y = problem("poisson")
    offset, options = np.sin(np.arange(200)), {"alphas": [0.01], "penalty": "l1"}
    expected = skirl1.NonconvexSparsePoissonCV(**options).fit(X, y, offset=offset).best_score_
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(deviance, greater_is_better=False).set_score_request(
            **{name: "offset"}
        )
        model = skirl1.NonconvexSparsePoissonCV(scoring=scorer, **options)
        model.set_fit_request(offset=False, sample_weight=False)  # which binds only a router
        assert_allclose(model.fit(X, y, offset=offset).best_score_, expected)


def test_a_concordance_scorer_passes_over_a_fold_without_an_event():
    _, X, y = problem("cox", n=100)
    y[:25, 1] = 0
    options = {"penalty": "l1", "tol": 1e-10}
    search = skirl1.NonconvexSparseCoxCV(alphas=[0.05], cv=KFold(4), **options)
    with pytest.warns(UserWarning, match="no value on 1 of the 4 test folds"):
        search.set_params(scoring=lambda model, X, y: model.score(X, y)).fit(X, y)
    folds = list(KFold(4).split(X))[1:]
    expected = cross_val_score(skirl1.NonconvexSparseCox(0.05, **options), X, y, cv=folds)
    assert_allclose(search.best_score_, expected.mean())


def test_the_progress_bar_moves_from_the_first_fit_to_the_last(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    NonconvexSparseRegressionCV.recommended(verbose=1).fit(*problem("squared")[1:])
    lines = capsys.readouterr().err.splitlines()[1:]
    shares = np.array([line.split()[1].split("/") for line in lines], float)
    assert shares[-1].tolist() == [15, 15] and np.diff(shares[:, 0], prepend=0).max() < 5


@pytest.mark.parametrize(
    ("loss", "storage"), [("squared", sparse.csr_array), ("binomial", np.asarray)]
)
def test_a_pair_is_found_behind_over_a_hundred_columns_of_noise(loss, storage):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 200))
    X[:, 1] = X[:, 0] + 0.01 * rng.standard_normal(3000)
    y = (X[:, 0] - X[:, 1]) / 0.01 + 0.3 * X[:, 2] + 0.6 * rng.standard_normal(3000)
    X, y = storage(X), y if loss == "squared" else y > 0
    model = estimator(loss, "CV")(alphas=10, cv=3, penalty="l1").fit(X[:2000], y[:2000])
    assert model.score(X[2000:], y[2000:]) > 0.67


def test_columns_of_noise_alone_do_not_keep_the_grid_going(monkeypatch):
    X, y, _ = make_correlated(600, 300, 5, 0.5, random_state=0)
    test, verdicts = coarse.hides_signal, []
    monkeypatch.setattr(
        coarse, "hides_signal", lambda *a: verdicts.append(test(*a)) or verdicts[-1]
    )
    NonconvexSparseRegressionCV.recommended(alphas=5).fit(X, y)
    assert verdicts == [False] * 3


def test_no_signal_is_hidden_once_the_path_has_reached_the_fit_of_all_columns(monkeypatch):
    """Otherwise a path on which some redundant column never enters would not end."""
    X, y, _ = make_correlated(600, 300, 5, 0.5, random_state=0)
    test, problems = coarse.hides_signal, []
    monkeypatch.setattr(coarse, "hides_signal", lambda first, *_: problems.append(first))
    NonconvexSparseRegressionCV(alphas=5).fit(X, y)
    fold, columns = problems[0], problems[0].design.read(np.arange(300)).T
    coef = np.linalg.lstsq(columns, y[fold.design.rows], None)[0]
    assert test(fold, fold.empty, fold.empty, len(columns))
    assert not test(fold, fold.empty, fold.point(coef[None], fold.empty.intercept), len(columns))


def test_a_feature_a_hundred_million_times_as_strong_hides_no_other():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 30))
    y = 1e8 * X[:, 0] + X[:, 1] - X[:, 2] + 0.3 * rng.standard_normal(300)
    assert np.std(y - NonconvexSparseRegressionCV.recommended().fit(X, y).predict(X)) < 0.35


@pytest.mark.parametrize("rule", ["best", "1se", "project"])
@pytest.mark.parametrize("n_free", [0, 3])
def test_a_group_that_is_over_max_features_makes_way_for_what_fits(rule, n_free):
    rng = np.random.default_rng(0)
    level = rng.integers(0, 5, 300)
    X = np.c_[np.eye(5)[level], rng.standard_normal((300, 10))]
    y = np.linspace(-6, 6, 5)[level] + 2 * X[:, 5] + 2 * X[:, 6] + rng.standard_normal(300)
    options = {"max_features": 4 + n_free, "penalty_factor": np.arange(15) < 15 - n_free}
    model = NonconvexSparseRegressionCV.recommended(rule=rule, feature_groups="dummies", **options)
    assert model.fit(X, y).coef_[5:7].all() and not model.coef_[:5].any()


def test_features_that_enter_together_and_leave_a_picked_model_empty_get_a_warning():
    X = np.array(list(product([-1.0, 1.0], repeat=8)))
    model = NonconvexSparseRegressionCV.recommended(rule="best", max_features=2)
    with pytest.warns(UserWarning, match="max_features=2"):
        assert not model.fit(X, X.sum(axis=1)).coef_.any()


@pytest.mark.parametrize("rule", ["best", "project"])
def test_the_grid_goes_on_while_a_collinear_group_has_more_to_learn(rule):
    rng = np.random.default_rng(1)
    year = rng.uniform(1990, 2020, 500)
    y = 0.1 * (year - 2005) + 0.01 * (year - 2005) ** 2 + 0.3 * rng.standard_normal(500)
    model = NonconvexSparseRegressionCV.recommended(rule=rule, feature_groups=[0, 0])
    assert -model.fit(np.c_[year, year**2], y).best_score_ < 1.2 * 0.3**2


@pytest.mark.parametrize("share_features", [False, True])
def test_the_grid_goes_on_while_a_small_target_has_more_to_learn(share_features):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 4))
    y = np.c_[1e4 * X.sum(axis=1), X[:, 0] - X[:, 1]] + [1e3, 0.1] * rng.standard_normal((200, 2))
    model = NonconvexSparseRegressionCV(scoring="r2", alphas=20, share_features=share_features)
    assert model.fit(X, y).best_score_ > 0.98


@pytest.mark.parametrize("rule", ["best", "project"])
def test_a_fit_that_meets_max_iter_neither_ends_the_grid_nor_passes_in_silence(rule):
    X, y, _ = make_correlated(300, 60, 30, 0.95, snr=30, random_state=1)
    model = NonconvexSparseRegressionCV(penalty="l1", rule=rule, alphas=30)
    expected = -model.fit(X, y).best_score_
    with pytest.warns(ConvergenceWarning, match="max_iter=3"):
        assert -model.set_params(max_iter=3).fit(X, y).best_score_ < 1.5 * expected


def test_one_bad_fold_does_not_excuse_a_model_under_1se():
    rng = np.random.default_rng(28)
    X = rng.standard_normal((100, 10))
    y = X[:, :3] @ [2, -1.5, 1] + rng.standard_normal(100)
    assert NonconvexSparseRegressionCV(rule="1se", cv=TimeSeriesSplit(5)).fit(X, y).coef_[:3].all()


@pytest.mark.parametrize(
    "form", [np.asarray, list, pd.Series, lambda v: v + 1.0, lambda v: v.astype(str)]
)
def test_a_fold_number_for_each_row_serves_as_cv(form):
    _, X, y = problem("squared")
    numbers, model = np.arange(200) % 4, NonconvexSparseRegressionCV(alphas=[0.1])
    expected = model.set_params(cv=PredefinedSplit(numbers)).fit(X, y).best_score_
    assert model.set_params(cv=form(numbers)).fit(X, y).best_score_ == expected
    with pytest.raises(ValueError, match="cv must have one label for each of the 200"):
        model.set_params(cv=form(numbers[1:])).fit(X, y)


def test_under_routing_groups_reach_a_splitter_that_has_not_asked_for_them():
    class BySubject:
        def get_n_splits(self, X=None, y=None, groups=None):
            return 2

        def split(self, X, y=None, groups=None):
            return PredefinedSplit(groups % 2).split()

    (_, X, y), groups = problem("squared"), np.arange(200) // 5
    model = NonconvexSparseRegressionCV(alphas=[0.1], cv=BySubject())
    expected = model.fit(X, y, groups=groups).best_score_
    with config_context(enable_metadata_routing=True):
        assert model.fit(X, y, groups=groups).best_score_ == expected
        with pytest.warns(UserWarning, match="groups parameter is ignored"):
            model.set_params(cv=5).fit(X, y, groups=groups)


def test_a_sparse_x_is_copied_only_for_a_column_that_varies_far_from_zero():
    _, X, y = problem("squared")
    for last, is_copied in (np.full(200, 0.1), False), (1.7e9 + y, True):
        matrix = sparse.csc_array(np.c_[X, last])
        scaling = Scaling(centered=True, standardize=False, left_out=np.zeros(13, bool))
        design = make_design(matrix, np.arange(150), np.full(150, 1 / 150), scaling)
        assert (design.X is not matrix) == design.owns_x == is_copied
        assert_allclose(design.spread[-1], last[:150].std() * is_copied, rtol=1e-6)

"""Groups of columns, features shared by classes or targets, and several targets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_solved, estimator, problem
from scipy import sparse
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import Lasso, MultiTaskLasso
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skirl1 import NonconvexSparseRegression, NonconvexSparseRegressionCV

GROUPS = np.array([0, 1, 2, 0, 3, 3, 4, 0, 1, 5, 5, 3])


def test_every_loss_and_penalty(any_loss, penalty):
    kind, X, y = problem(any_loss)
    model = kind(penalty=penalty, feature_groups=GROUPS, penalty_factor=GROUPS / 3)
    assert_solved(model.fit(X, y), X, y)
    top = model.alpha_ / 0.05
    for share in (1.001, 0.99):
        used = np.atleast_2d(model.set_params(alpha=share * top).fit(X, y).coef_) != 0
        assert_solved(model, X, y)
        assert used[:, GROUPS > 0].any() == (share < 1)
        assert_array_equal(used, used[:, np.unique(GROUPS, return_index=True)[1][GROUPS]])


@pytest.mark.parametrize("loss", ["multinomial", "multitask"])
@pytest.mark.parametrize("groups", [None, GROUPS], ids=["alone", "grouped"])
def test_shared_features(loss, penalty, groups):
    kind, X, y = problem(loss)
    model = kind(penalty=penalty, share_features=True, feature_groups=groups)
    path = model.path(sparse.csr_array(X), y, alphas=6, alpha_min_ratio=0.05)
    assert_array_equal(path.coefs.any(axis=1), path.coefs.all(axis=1))
    assert_array_equal(path.n_nonzero, path.coefs.any(axis=1).sum(axis=1))
    assert path.n_nonzero[0] == 0 < path.n_nonzero[1]
    for fit in (model.fit(X, y), path.estimator(1), path.estimator(5)):
        assert_solved(fit, X, y)


@pytest.mark.parametrize("share", [False, True])
def test_l1_is_scikit_learns_lasso_of_several_targets(share):
    kind, X, y = problem("multitask", d=150)
    weights = np.random.default_rng(0).integers(1, 4, 200)
    peer = MultiTaskLasso(0.1 * np.sqrt(3)) if share else Lasso(0.1)
    peer.set_params(tol=1e-13).fit(X.repeat(weights, axis=0), y.repeat(weights, axis=0))
    model = kind(0.1, penalty="l1", share_features=share, tol=1e-10).fit(X, y, weights)
    assert_allclose(model.coef_, peer.coef_, atol=1e-7)
    assert_allclose(model.predict(X), peer.predict(X), atol=1e-6)


def test_orthonormal_groups_have_a_closed_form():
    rng = np.random.default_rng(0)
    X = np.linalg.qr(rng.standard_normal((50, 12)))[0] * np.sqrt(50)
    y = X @ (rng.standard_normal(12) * GROUPS / 3)
    free = X.T @ y / 50
    sizes = np.sqrt(np.bincount(GROUPS, free**2) / np.bincount(GROUPS))[GROUPS]
    firm = np.minimum(np.maximum(sizes - 0.4, 0) * 1.5, sizes)
    model = NonconvexSparseRegression(0.4, penalty="mcp", fit_intercept=False, tol=1e-10)
    model.set_params(feature_groups=GROUPS).fit(X, y)
    assert_allclose(model.coef_, free * firm / np.maximum(sizes, 1e-300), atol=1e-8)


def test_groups_of_one_are_no_groups(any_loss):
    kind, X, y = problem(any_loss)
    expected = kind().fit(X, y).coef_
    assert_array_equal(kind(feature_groups=list("lkjihgfedcba")).fit(X, y).coef_, expected)


def test_repeated_targets_give_the_single_targets_coefficients(penalty):
    kind, X, y = problem("squared", d=3)
    single = kind(penalty=penalty, tol=1e-10).fit(X, y)
    model = kind(penalty=penalty, share_features=True, tol=1e-10).fit(X, np.c_[y, y, y])
    assert_allclose(model.alpha_, single.alpha_, rtol=1e-5)
    assert_allclose(model.coef_, np.tile(single.coef_, (3, 1)), atol=1e-5)


@pytest.mark.parametrize("standardize", [False, True])
def test_order_and_storage_do_not_matter(any_loss, standardize):
    kind, X, y = problem(any_loss, d=150)
    groups, order = np.arange(150) // 4, np.random.default_rng(0).permutation(150)
    model = kind(0.04, penalty="l1", feature_groups=groups, standardize=standardize, tol=1e-9)
    expected = model.fit(X, y).coef_[..., order]
    model.set_params(feature_groups=groups[order]).fit(sparse.csc_array(X[:, order]), y)
    assert expected.any()
    assert_allclose(model.coef_, expected, atol=1e-6)


@pytest.mark.parametrize("penalty", ["lp", "l1", "mcp"])
@pytest.mark.parametrize("kind_of_group", ["dummies", "constant", "wide"])
def test_degenerate_groups(any_loss, penalty, kind_of_group):
    kind, X, y = problem(any_loss, n=60, d=3)
    extra = {
        "dummies": np.eye(3)[np.digitize(X[:, 0], [-0.1, 0.1])],
        "constant": np.c_[np.full(60, 3.0), X[:, 0], np.zeros(60)],
        "wide": X[:, :1] + np.random.default_rng(0).standard_normal((60, 80)),
    }[kind_of_group]
    X = np.c_[X[:, 1:], extra]
    model = kind(0.0003, penalty=penalty, feature_groups=np.minimum(np.arange(X.shape[1]), 2))
    model.set_params(l2=1e-2 * (penalty == "mcp"))
    assert_solved(model.fit(X, y), X, y)
    assert model.coef_[..., 2:].any()
    assert kind_of_group != "constant" or not model.coef_[..., [2, 4]].any()


def test_a_search_counts_columns(any_loss):
    _, X, y = problem(any_loss)
    model = estimator(any_loss, "CV")(alphas=8, ps="auto", feature_groups=GROUPS, max_features=9)
    assert_solved(model.fit(X, y), X, y)
    assert 0 < len(model.selected_features_) <= 9


def test_groups_by_a_function_of_the_name_where_the_dummies_differ_between_folds():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({name: rng.choice(list("abc"), 120) for name in ("town", "job")})
    table.loc[0, "town"] = "rare"
    y = 3.0 * (table["town"] == "a") + 0.3 * rng.standard_normal(120)
    encoder = OneHotEncoder(sparse_output=False, handle_unknown="ignore")
    pipeline = make_pipeline(
        ColumnTransformer([("code", encoder, ["town", "job"])]).set_output(transform="pandas"),
        NonconvexSparseRegression(feature_groups=lambda name: name.rsplit("_", 1)[0]),
    )
    grid = {"nonconvexsparseregression__alpha": [0.05, 5]}
    model = GridSearchCV(pipeline, grid, error_score="raise").fit(table, y).best_estimator_[-1]
    assert list(model.selected_features_) == [f"code__town_{v}" for v in ("a", "b", "c", "rare")]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"feature_groups": GROUPS[1:]}, "feature_groups"),
        ({"feature_groups": {"x0": 1, "typo": 1}}, "typo"),
        ({"feature_groups": GROUPS, "penalty_factor": np.arange(12)}, "penalty_factor"),
        ({"feature_groups": GROUPS, "positive": True}, "positive"),
        ({"share_features": True, "positive": True}, "positive"),
        ({"feature_groups": GROUPS, "solver": "nesterov"}, "feature_groups"),
        ({"share_features": True, "solver": "nesterov"}, "share_features"),
    ],
)
def test_errors_say_what_is_wrong(params, message):
    kind, X, y = problem("multitask")
    for call in (
        kind(**params).fit,
        kind(**params).path,
        NonconvexSparseRegressionCV(**params).fit,
    ):
        with pytest.raises(ValueError, match=message):
            call(pd.DataFrame(X).add_prefix("x"), y)


@pytest.mark.parametrize("n_levels", [2, 3, 256, 257])
@pytest.mark.parametrize("loss", ["squared", "binomial", "multinomial"])
def test_a_category_is_solved_alike_dense_sparse_and_in_other_axes(loss, n_levels):
    """A rotation keeps a group's norm, but hides that its columns are dummies."""
    rng = np.random.default_rng(n_levels)
    codes = np.r_[np.arange(n_levels), rng.zipf(1.5, 700) % n_levels]
    x, dummies = rng.normal(size=(len(codes), 1)), np.eye(n_levels)[codes]
    y = x[:, 0] + rng.normal(size=n_levels)[codes] + rng.normal(size=len(codes))
    y, rotation = (
        y if loss == "squared" else np.digitize(y, [-0.5, 0.5][: 1 + (loss == "multinomial")]),
        np.linalg.qr(rng.normal(size=(n_levels,) * 2))[0],
    )
    model = estimator(loss)(2e-4, penalty="l1", feature_groups=[0] + [1] * n_levels, tol=1e-9)
    tables = np.c_[x, dummies], sparse.csc_array(np.c_[x, dummies]), np.c_[x, dummies @ rotation]
    dense, *others = (model.fit(X, y)._raw_predictions(X) for X in tables)
    assert model.coef_[..., 1:].any()
    if loss == "multinomial":  # adding a number to every class changes nothing
        dense, *others = (raw - raw[:, :1] for raw in (dense, *others))
    assert_allclose(others, [dense, dense], atol=1e-5)


@pytest.mark.parametrize("first", [0, 1400])
def test_nested_categories_without_a_penalty_give_least_squares(ames, first):
    X, y = (part[first : first + 1500] for part in ames)
    options = {"categorical_features": "from_dtype", "min_frequency": 1, "standardize": True}
    model = NonconvexSparseRegression(0, max_iter=5000, **options).fit(X, y)
    dummies = pd.get_dummies(X, dummy_na=True, dtype=float).to_numpy()
    dummies = (dummies - dummies.mean(axis=0)) / (dummies.std(axis=0) + 1e-12)
    expected = y.mean() + dummies @ np.linalg.lstsq(dummies, y - y.mean(), 1e-9)[0]
    assert model.converged_
    assert_allclose(model.predict(X), expected, atol=5e-3)

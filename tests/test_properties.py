"""Whatever the penalty, loss, storage and options, a fit is a minimum and changes no input."""

import pickle
import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import LOSSES, PENALTIES, assert_solved, audit, problem
from scipy import sparse

SHAPES = {"lp": (0.01, 1.0), "mcp": (1.001, 30.0), "scad": (2.001, 30.0)}


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    data=st.data(),
    loss=st.sampled_from(LOSSES),
    penalty=st.sampled_from(PENALTIES),
    storage=st.sampled_from(
        [np.ascontiguousarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix]
    ),
    shape=st.tuples(st.integers(10, 80), st.sampled_from([1, 3, 20, 130])),
    seed=st.integers(0, 2**16),
    options=st.fixed_dictionaries(
        {
            "alpha": st.just("auto") | st.floats(1e-3, 1),
            "l2": st.sampled_from([0, 1e-2]),
            "positive": st.booleans(),
            "fit_intercept": st.booleans(),
            "standardize": st.booleans(),
            "solver_options": st.fixed_dictionaries({"continuation": st.booleans()}),
        }
    ),
)
def test_any_fit(data, loss, penalty, storage, shape, seed, options):
    kind, X, y = problem(loss, *shape, seed)
    rng = np.random.default_rng(seed)
    X = storage(X * 10 ** rng.uniform(-1, 1, shape[1]))
    weights = rng.uniform(0.1, 2, shape[0]) if data.draw(st.booleans()) else None
    factors = rng.choice([0, 0.5, 1, 1, 1, 3], shape[1]) if data.draw(st.booleans()) else None
    p = data.draw(st.floats(*SHAPES.get(penalty, (0.05, 20.0))))
    before = pickle.dumps((X, y, weights, factors))

    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ".*separation")
        model = kind(penalty=penalty, p=p, penalty_factor=factors, **options).fit(X, y, weights)

    assert pickle.dumps((X, y, weights, factors)) == before
    if caught:
        objective, _, null_objective = audit(model, X, y, weights)
        assert loss != "squared" and model.l2 == 0 and not model.converged_
        assert objective < null_objective
    else:
        assert_solved(model, X, y, weights)

"""Threads, processes, clusters and Ctrl-C."""

import _thread
import signal
import sys
import threading
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_array_equal
from scipy import sparse

from skirl1 import NonconvexSparseRegression, NonconvexSparseRegressionCV
from skirl1.datasets import make_correlated


def search(X, y, **params):
    return NonconvexSparseRegressionCV(alphas=15, ps=[0.4, 0.8], cv=4, **params).fit(X, y)


@pytest.fixture(scope="module")
def data():
    return make_correlated(100, 1500, 8, 0.8, random_state=0)[:2]


def assert_same(model, expected):
    assert_array_equal(
        model.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"]
    )
    assert_array_equal(model.coef_, expected.coef_)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_the_model_is_the_same_on_every_backend(data, backend, capsys):
    with parallel_config(backend=backend, n_jobs=2):
        model = search(*data, verbose=1)
    assert "8/8" in capsys.readouterr().err
    assert_same(model, search(*data))


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_dask_workers_receive_x_once_each(data, storage):
    X, y = storage(data[0]), data[1]

    def copies_fetched(dask_worker):
        return sum(
            size > 10**6 for e in dask_worker.transfer_incoming_log for size in e["keys"].values()
        )

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        scatter, scattered = client.scatter, []
        client.scatter = lambda value, **kw: scattered.append(value) or scatter(value, **kw)
        with parallel_config(backend="dask"):
            model = search(X, y, n_jobs=2)
        assert sum(getattr(value, "shape", None) == X.shape for value in scattered) == 1
        assert max(client.run(copies_fetched).values()) <= 1
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1
    assert_same(model, search(X, y))


def solver_is_running():
    frames = sys._current_frames().values()
    return any(frame.f_code.co_filename.endswith("least_squares.py") for frame in frames)


@pytest.fixture
def ctrl_c_enabled():
    """A shell starts its background jobs with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("cross_validated", [False, True])
def test_ctrl_c_stops_a_long_fit_and_keeps_the_last_one(cross_validated, ctrl_c_enabled):
    X, y, _ = make_correlated(400, 300, 20, 1 - 1e-9, random_state=0)
    model = NonconvexSparseRegression(1e3)
    endless = dict(alpha=0.0)
    if cross_validated:
        model, endless = NonconvexSparseRegressionCV(alphas=[1e3], n_jobs=2), dict(alphas=[0.0])
    model.fit(X[:, :5], y).set_params(solver="irl1", tol=0, max_iter=10**7, **endless)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert model.n_features_in_ == 5 and model.coef_.shape == (5,)
    for _ in range(600):
        if not solver_is_running():
            break
        time.sleep(0.05)
    assert not solver_is_running()

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import problem
from sklearn.exceptions import NotFittedError

from skirl1 import NonconvexSparseRegression, NonconvexSparseRegressionCV
from skirl1.plotting import ConvergenceDisplay, CrossValidationDisplay, PathDisplay


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_path_lines_carry_their_names_as_plain_text():
    _, X, y = problem("squared", d=3)
    names = ["_hidden", r"$\bad{$", "US$ or CA$"]
    path = NonconvexSparseRegression().path(pd.DataFrame(X, columns=names), y, alphas=[9, 0.1, 0])
    display = PathDisplay.from_path(path)
    display.figure_.canvas.draw()
    texts = display.ax_.get_legend().get_texts()
    assert sorted(text.get_text() for text in texts) == sorted(names)
    for text, line in zip(texts, display.lines_, strict=True):
        assert not text.get_parse_math()
        assert_array_equal(line.get_ydata(), path.coefs[:, names.index(text.get_text())])


def test_path_of_one_class_and_of_no_features():
    kind, X, y = problem("multinomial")
    path = kind().path(X, y, alphas=8)
    with pytest.raises(ValueError, match="class_index"):
        PathDisplay.from_path(path)
    (line,) = PathDisplay.from_path(path, class_index=2, max_names=1).lines_
    assert_array_equal(line.get_ydata(), path.coefs[:, 2, int(line.get_label()[1:])])
    assert PathDisplay.from_path(kind().path(X, y, alphas=1), class_index=0).lines_ == []


@pytest.mark.parametrize(("params", "n_curves"), [({"ps": [0.3, 0.9]}, 2), ({"penalty": "l1"}, 1)])
def test_cross_validation_curves(params, n_curves):
    model = NonconvexSparseRegressionCV(alphas=10, **params).fit(*problem("squared")[1:])
    display = CrossValidationDisplay.from_estimator(model)
    scores = model.cv_results_["mean_test_score"]
    drawn = [np.asarray(bar.lines[0].get_ydata(), float) for bar in display.errorbars_]
    assert_allclose(drawn, scores.reshape(n_curves, -1))
    assert_allclose(display.chosen_.get_xydata(), [[model.alpha_, scores.max()]])
    assert PathDisplay.from_estimator(model).ax_.lines[-1].get_xdata()[0] == model.alpha_


def test_convergence():
    _, X, y = problem("squared")
    model = NonconvexSparseRegression()
    with pytest.raises(NotFittedError):
        ConvergenceDisplay.from_estimator(model)
    with pytest.raises(ValueError, match="'history': True"):
        ConvergenceDisplay.from_estimator(model.fit(X, y))
    history = model.set_params(solver_options={"history": True}).fit(X, y).history_
    line = ConvergenceDisplay.from_estimator(model, x="time", y="step_size").line_
    assert_array_equal(line.get_data(), [history["time"], history["step_size"]])

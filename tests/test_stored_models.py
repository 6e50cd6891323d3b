"""What users pickled with any release opens whole, and predicts the same."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from stored_models import FOLDER, observe, periods_with_dummies

import skirl1

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.filterwarnings("ignore:X does not have valid feature names"),
]


def assert_holds(seen, expected):
    """Later releases may add to what is seen."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(seen[name], value)
    elif np.asarray(expected).dtype.kind == "f":
        assert_allclose(seen, expected, rtol=1e-10)
        assert np.shape(seen) == np.shape(expected)
    else:
        assert_array_equal(seen, expected)


def correct_odds_ratios(model, expected):
    """0.2.0 gave exp(coef) for three classes, where the ratio is against the first class."""
    features = model.summary().index.get_level_values("feature")
    expected["summary"][:, 2] /= np.exp(model.coef_[0, features])


def test_this_release_has_its_pickles():
    assert (FOLDER / f"{skirl1.__version__}.pickle").exists()


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.pickle")), ids=lambda file: file.stem)
def test_pickles_open_whole(file):
    for name, (model, X, expected) in pickle.loads(file.read_bytes()).items():
        if file.stem == "0.2.0" and name == "logistic_cv":
            correct_odds_ratios(model, expected)
            correct_odds_ratios(
                model.path_.estimator(criterion="ebic"), expected["path_"]["estimator"]
            )
        assert_holds(observe(model, X), expected)
        if not name.endswith("path"):
            assert_holds(clone(model).get_params(), expected["params"])


def test_a_stored_model_of_periods_still_knows_its_training_data():
    """Its columns were standardised over all the rows, and not among those at risk."""
    model = pickle.loads((FOLDER / "0.3.0.pickle").read_bytes())["recommended"][0]
    assert len(model.intervals(*periods_with_dummies())) == len(model.selected_features_)

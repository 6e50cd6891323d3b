"""glum's cross-validated Lasso, which takes a frame's categories as they are."""

import pandas as pd
from glum import GeneralizedLinearRegressorCV


def as_categories(frame):
    text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    return frame.astype(dict.fromkeys(text, "category"))


def glum_lasso(family, cv=5):
    return GeneralizedLinearRegressorCV(
        family=family,
        link="auto" if family == "binomial" else "log",
        l1_ratio=1,
        cv=cv,
        scale_predictors=True,
        n_jobs=1,
    )


def n_columns(model):
    """Count the input columns in use, a category once."""
    return len({term for term, coef in zip(model.term_names_, model.coef_, strict=True) if coef})

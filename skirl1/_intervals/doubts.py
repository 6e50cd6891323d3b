"""Warnings that name the columns whose intervals are infinite, or cannot be trusted."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._blocks.source import Census
from .._fitting.setup import Setup
from .._fitting.summary import feature_labels
from .._input.data import input_names
from .._input.messages import listed, warn
from .._input.prediction import encoding_of
from .._input.tables.matrix import values_of
from .._input.terms.category import MISSING_NAME
from .._solver.arrays import Indices, Mask
from .effects import Effects, Wanted
from .errors import Errors


def warn_of_rows(model: Any, census: Census, has_clusters: bool) -> None:
    if census.n_subjects:
        warn(
            "The weights are whole numbers, but the intervals take them as relative weights of "
            f"{census.n_rows} rows, and not as {census.n_subjects:.0f} subjects. If they "
            "count subjects, repeat the rows instead. If not, divide them by their sum."
        )
    if getattr(model, "_had_groups", False) and not has_clusters:
        warn(
            "The model was fitted with groups, but these intervals take the rows as independent, "
            "and may be far too narrow. Pass groups= to get cluster-robust ones."
        )


def warn_of_effects(
    model: Any, setup: Setup, wanted: Wanted, effects: Effects, errors: Errors
) -> None:
    likelihood = setup.targets.likelihood

    def named(is_marked: Mask) -> str:
        return listed(feature_labels(model, wanted.features[is_marked]).tolist())

    if not effects.is_converged:
        warn("The model of all the columns did not converge.", ConvergenceWarning)
    if effects.is_collinear.any():
        partners = _input_labels(model, effects.partners)
        among = f" The columns involved are {listed(partners, 12)}." if partners else ""
        warn(
            f"The intervals of {named(effects.is_collinear)} are infinite, because each is a "
            "duplicate or a combination of other columns (collinear), so that its effect cannot be "
            f"told from theirs.{among} {_against_collinearity(setup, effects.partners)}"
        )
    if effects.is_separated.any():
        warn(
            f"The intervals of {named(effects.is_separated)} are infinite, because of separation: "
            f"{likelihood.separation}.{_about_references(model, wanted, effects)}"
        )
    is_wide = np.isin(np.arange(len(effects.estimates)), list(effects.near_copies))
    if wanted.was_selected and (is_wide := is_wide & ~effects.is_unbounded).any():
        columns = np.unique(
            np.concatenate([effects.near_copies[i] for i in np.flatnonzero(is_wide).tolist()])
        )
        warn(
            f"The intervals of {named(is_wide)} are very wide, because these columns are nearly "
            f"collinear: {listed(_input_labels(model, columns), 12)}. If some measure the same "
            "thing, keep only one of them."
        )
    if effects.lacks_controls.any():
        warn(
            f"The intervals of {named(effects.lacks_controls)} cannot be trusted. They may be "
            "confounded by columns that the model left out, and more of those matter than these "
            "rows can adjust for. Use fewer columns, or more rows."
        )
    if errors.has_few_clusters.any():
        warn(
            f"The effects of {named(errors.has_few_clusters)} rest on fewer than three of the "
            "groups, so they cannot be told from those groups' own effects, and their intervals "
            "cannot be trusted."
        )


def _against_collinearity(setup: Setup, partners: Indices) -> str:
    encoding, advice = setup.data.encoding, "Drop one of them, or give it penalty_factor=inf."
    gaps = {j for j in encoding.owners[partners].tolist() if MISSING_NAME in encoding[j].suffixes}
    if len(gaps) > 1:
        return f"They may be missing in the same rows. {advice}"
    plain = [j for j in partners.tolist() if encoding[encoding.owners[j]].is_plain]
    if sum(np.isin(values_of(setup.X, j), (0, 1)).all() for j in plain) > 1:
        return f"{advice} For the dummies of a category, set feature_groups='dummies'."
    return advice


def _input_labels(model: Any, features: Indices) -> list[Any]:
    """Name the input columns of these encoded ones, so that a category stands once."""
    encoding = encoding_of(model)
    if not encoding.expands:
        return feature_labels(model, features).tolist()
    names = input_names(vars(model), encoding.n_inputs)
    return [names[j] for j in np.unique(encoding.owners[features])]


def _about_references(model: Any, wanted: Wanted, effects: Effects) -> str:
    """A reference level that is separated makes every other level's interval infinite."""
    references = np.unique(wanted.references[wanted.references >= 0])
    found = [j for j in references if effects.is_unbounded[wanted.references == j].all()]
    found = [j for j in found if effects.is_separated[wanted.references == j].any()]
    if not found:
        return ""
    names = listed(feature_labels(model, np.array(found)).tolist())
    return f" The cause may be the reference level {names}: choose another with reference=."

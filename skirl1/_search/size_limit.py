"""What `max_features` rules out before any model is fitted."""

from dataclasses import replace

import numpy as np

from .._fitting.setup import Setup


def _n_unpenalised(setup: Setup) -> int:
    return int(np.count_nonzero(setup.problem.design.variance[setup.data.factors == 0]))


def check_room(setup: Setup, max_features: int | None) -> None:
    if max_features is not None and (n_free := _n_unpenalised(setup)) > max_features:
        # Under positive=True, an unpenalised coefficient may still be zero.
        size = setup.solver().path(np.array([np.inf]))[0].n_features if n_free else 0
        if size > max_features:
            raise ValueError(
                f"Every model has more than max_features={max_features} features; the "
                f"smallest has {size}. Unpenalised features count too."
            )


def without_oversized_groups(setup: Setup, max_features: int | None) -> Setup:
    """Leave out the groups that can never fit. Once one entered, the path would be over the limit,
    and the weaker features that do fit would never get their turn."""
    data = setup.data
    if max_features is None or data.groups is None:
        return setup
    sizes = np.bincount(data.groups, setup.problem.design.variance > 0)[data.groups]
    is_oversized = (sizes > max_features - _n_unpenalised(setup)) & (data.factors > 0)
    if not is_oversized.any():
        return setup
    factors = np.where(is_oversized, np.inf, data.factors)
    return Setup(setup.parameters, setup.X, replace(data, factors=factors))

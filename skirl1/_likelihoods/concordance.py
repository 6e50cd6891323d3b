"""Harrell's concordance (Harrell et al., 1982), without forming the pairs."""

import numpy as np

from .._solver.arrays import Floats, Indices

# At one time, going back in time, these happen in this order.
LEAVES, CENSORED_JOINS, IS_COMPARED, EVENT_JOINS = range(4)


def pair_weights(risks: Floats, y: Floats, weights: Floats, strata: Indices) -> tuple[float, float]:
    """The weight of the (concordant, comparable) pairs; a tie in risk counts half.

    An event is compared with the rows at risk at its time, apart from the other events then.
    """
    n, is_event = len(y), y[:, -1] > 0
    rows = np.r_[0:n, np.flatnonzero(is_event)]
    turns = np.r_[np.where(is_event, EVENT_JOINS, CENSORED_JOINS), [IS_COMPARED] * is_event.sum()]
    times = y[rows, -2]
    if y.shape[1] == 3:
        rows, times, turns = np.r_[rows, 0:n], np.r_[times, y[:, 0]], np.r_[turns, [LEAVES] * n]
    order = np.lexsort((turns, -times))
    rows, turns = rows[order], turns[order]
    compared = weights[rows] * (turns == IS_COMPARED)
    joined = (weights[rows] - compared) * np.where(turns == LEAVES, -1, 1)

    ranks = np.unique(risks, return_inverse=True)[1][rows]
    n_bits = int(ranks.max()).bit_length()
    keys = strata[rows] << n_bits | ranks
    concordant = _ordered_pairs(keys, joined, compared) / 2
    for bit in range(n_bits):
        # The highest bit in which two ranks differ says which is the higher.
        is_set = keys >> bit & 1
        concordant += _ordered_pairs(keys >> (bit + 1), joined * (1 - is_set), compared * is_set)
    # Weights that join and leave do not cancel exactly, but counts do.
    if not _ordered_pairs(strata[rows], np.sign(joined), np.sign(compared)):
        return 0.0, 0.0
    return concordant, _ordered_pairs(strata[rows], joined, compared)


def _ordered_pairs(keys: Indices, earlier: Floats, later: Floats) -> float:
    """Return the sum of earlier[i] * later[j] over all i < j that have the same key."""
    order = keys.argsort(kind="stable")
    totals, keys = np.r_[0, earlier[order].cumsum()], keys[order]
    return float((totals[:-1] - totals[np.searchsorted(keys, keys)]) @ later[order])

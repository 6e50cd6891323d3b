"""Minus Cox's log partial likelihood, in the log risk; each pass is linear after one sort.

A moment is a time of one stratum at which there are events. The samples are sorted by stratum
and falling time, with events last among ties, so those at risk at a moment are a run that ends
with its events. Risks are kept relative to the largest in that run, so that none overflows.
"""

from libc.math cimport INFINITY, exp, log, sqrt

from ...kernels.buffers cimport floats, indices
from .base cimport Loss, extreme_log_odds

import numpy as np


cdef enum:
    # What a state holds for each moment, after the risks of the samples.
    TOP
    DECAY  # of the later moment's risks, on this one's scale
    HAZARD
    TIED_HAZARD  # as the moment's own events see it
    SQUARE
    CROSS
    TIED_SQUARE
    N_FIELDS


cdef class CoxLoss(Loss):
    """y has the columns (time, event), and `strata` holds integers."""

    cdef readonly object times, strata
    cdef object arrays
    cdef bint is_efron
    cdef Py_ssize_t n_moments
    cdef double least, scale, event_share
    cdef const Py_ssize_t* order
    # For each moment: the sorted samples that join the risk set and, of those, the first event.
    cdef const Py_ssize_t* begins
    cdef const Py_ssize_t* firsts
    cdef const Py_ssize_t* ends
    cdef const Py_ssize_t* opens_stratum
    cdef const double* event_weights
    # Two states: of the latest evaluation, and of the Hessian.
    cdef double* latest
    cdef double* frozen

    score_factor = 1.0
    score_name = "partial log likelihood"
    perfect_share = 1e-3
    separation = "some features rank the events ahead of all others at risk without error"

    def __init__(self, y, weights, strata=None, ties="efron"):
        Loss.__init__(self, weights)
        cdef Py_ssize_t n = len(y)
        strata = np.zeros(n, np.intp) if strata is None else strata
        order = np.lexsort((y[:, 1], -y[:, 0], strata)).astype(np.intp)
        time, is_event, stratum = y[order, 0], y[order, 1] != 0, strata[order]
        is_new = np.r_[True, (np.diff(time) != 0) | (np.diff(stratum) != 0)]
        firsts = np.flatnonzero(is_event & (is_new | ~np.r_[False, is_event[:n - 1]]))
        ends = np.flatnonzero(is_event & np.r_[is_new[1:], True]) + 1
        self.times, self.strata = time[firsts], stratum[firsts]
        opens = (np.diff(self.strata, prepend=-1) != 0).astype(np.intp)
        begins = np.where(opens, np.searchsorted(stratum, self.strata), np.roll(ends, 1))
        event_weights = np.add.reduceat(self.weights[order] * is_event, firsts)
        self.n_moments = len(ends)
        states = np.zeros((2, n + N_FIELDS * self.n_moments))
        self.arrays = order, begins, firsts, ends, opens, event_weights, states
        self.order, self.begins, self.firsts = indices(order), indices(begins), indices(firsts)
        self.ends, self.opens_stratum = indices(ends), indices(opens)
        self.event_weights, self.latest = floats(event_weights), floats(states)
        self.frozen = self.latest + n + N_FIELDS * self.n_moments
        self.is_efron = ties == "efron"
        self.n_pooled = self.n_moments + self.is_efron * np.count_nonzero(ends - firsts > 1)
        self.ignores_shifts = self.can_separate = True
        self.longest_step = 1e6
        self.least = self._infimum()
        self.scale = weights.max() * (weights / weights.max()).sum()
        self.event_share = event_weights.sum()
        self.constant = self.least + self.event_share * np.log(self.scale)

    @staticmethod
    def check_range(y):
        if (y[:, 0] < 0).any():
            raise ValueError(f"Times must not be negative; the smallest is {y[:, 0].min():g}.")
        if not y[:, 1].any():
            raise ValueError("y has no events: every sample is censored, so nothing can be fitted.")

    def held_out_scores(self, losses_on, train, test):
        """The log likelihood of all rows less that of the training rows, for each unit of test
        weight. A small test fold has too few at risk to be scored alone."""
        both = train + test
        return (train.sum() * losses_on(train) - both.sum() * losses_on(both)) / test.sum()

    def log_likelihood(self, values, total_weight):
        shift = self.event_share * np.log(total_weight / self.scale)
        return -total_weight * (values + self.constant + shift)

    def own_curvatures(self, raw):
        cdef Py_ssize_t m, s
        cdef double earlier = 0, square
        cdef const double* moment
        diagonal = Loss.own_curvatures(self, raw)
        cdef double* out = floats(diagonal)
        for m in reversed(range(self.n_moments)):
            moment = self.frozen + self.n_samples + m * N_FIELDS
            for s in range(self.begins[m], self.ends[m]):
                square = moment[SQUARE if s < self.firsts[m] else TIED_SQUARE]
                out[self.order[s]] -= self.frozen[s] * self.frozen[s] * (earlier + square)
            earlier = (earlier + moment[SQUARE]) * moment[DECAY] * moment[DECAY]
        return np.maximum(diagonal, 0)

    def log_hazards(self, raw):
        """The log of the baseline hazard's jump at each moment of `times` and `strata`."""
        cdef Py_ssize_t m
        self.value_and_derivatives(raw)
        cdef const double* moments = self.latest + self.n_samples
        return np.array([
            log(moments[m * N_FIELDS + HAZARD]) - moments[m * N_FIELDS + TOP]
            for m in range(self.n_moments)
        ])

    cdef double _infimum(self) noexcept nogil:
        """The value when each moment's events have equal risks, far above the rest."""
        cdef Py_ssize_t m, gone, count
        cdef double total = 0
        for m in range(self.n_moments):
            count = self.ends[m] - self.firsts[m] if self.is_efron else 1
            for gone in range(count):
                total += self.event_weights[m] / count * log(
                    self.event_weights[m] * (1 - <double>gone / count)
                )
        return total

    cdef double _accumulate(self, const double* raw, double* state) noexcept nogil:
        """Go back in time, filling in each sorted sample's risk and each moment's fields."""
        cdef Py_ssize_t m, s, i, gone, count
        cdef double top = 0, last, others = 0, tied, at_risk, share, weight, total = 0
        cdef double* moment
        for m in range(self.n_moments):
            moment = state + self.n_samples + m * N_FIELDS
            last = top = -INFINITY if self.opens_stratum[m] else top
            for s in range(self.begins[m], self.ends[m]):
                top = max(top, raw[self.order[s]])
            moment[TOP] = top
            moment[DECAY] = 0 if self.opens_stratum[m] else 1 if top == last else exp(last - top)
            others, tied = others * moment[DECAY], 0
            for s in range(self.begins[m], self.ends[m]):
                i = self.order[s]
                state[s] = self.weight[i] * exp(raw[i] - top)
                if s < self.firsts[m]:
                    others += state[s]
                else:
                    tied += state[s]
                    total += self.weight[i] * (top - raw[i])
            # Under Efron's rule, the tied events leave the risk set by equal shares.
            count = self.ends[m] - self.firsts[m] if self.is_efron else 1
            weight = self.event_weights[m] / count
            for s in range(HAZARD, N_FIELDS):
                moment[s] = 0
            for gone in range(count):
                share = 1 - <double>gone / count
                at_risk = others + share * tied
                total += weight * log(at_risk)
                moment[HAZARD] += weight / at_risk
                moment[TIED_HAZARD] += weight * share / at_risk
                moment[SQUARE] += weight / at_risk / at_risk
                moment[CROSS] += weight * share / at_risk / at_risk
                moment[TIED_SQUARE] += weight * share * share / at_risk / at_risk
            others += tied
        return max(total - self.least, 0)

    cdef void _expected_events(self, const double* state, double* out) noexcept nogil:
        """Each sample's risk times its cumulative hazard, going forward in time."""
        cdef Py_ssize_t m, s
        cdef double earlier = 0
        cdef const double* moment
        for s in range(self.n_samples):
            out[s] = 0
        for m in reversed(range(self.n_moments)):
            moment = state + self.n_samples + m * N_FIELDS
            for s in range(self.begins[m], self.firsts[m]):
                out[self.order[s]] = state[s] * (earlier + moment[HAZARD])
            for s in range(self.firsts[m], self.ends[m]):
                out[self.order[s]] = state[s] * (earlier + moment[TIED_HAZARD])
            earlier = (earlier + moment[HAZARD]) * moment[DECAY]

    cdef double evaluate(self, const double* raw, double* derivatives) noexcept nogil:
        cdef Py_ssize_t m, s
        cdef double value = self._accumulate(raw, self.latest)
        self._expected_events(self.latest, derivatives)
        for m in range(self.n_moments):
            for s in range(self.firsts[m], self.ends[m]):
                derivatives[self.order[s]] -= self.weight[self.order[s]]
        return value

    cdef void curve(self, const double* raw, double* diagonal, double* coupling) noexcept nogil:
        cdef Py_ssize_t i
        self._accumulate(raw, self.frozen)
        self._expected_events(self.frozen, diagonal)
        for i in range(self.n_samples):
            diagonal[i] = diagonal[i] * (1 + 1e-13) + 1e-30 * self.weight[i]

    cdef void pool(self, const double* column, double* out) noexcept nogil:
        """A moment's terms are a quadratic form in two sums, so it needs two entries at most."""
        cdef Py_ssize_t m, s, filled = 0
        cdef double others = 0, tied, root, share
        cdef const double* moment
        for m in range(self.n_moments):
            moment = self.frozen + self.n_samples + m * N_FIELDS
            others, tied = others * moment[DECAY], 0
            for s in range(self.begins[m], self.firsts[m]):
                others += self.frozen[s] * column[self.order[s]]
            for s in range(self.firsts[m], self.ends[m]):
                tied += self.frozen[s] * column[self.order[s]]
            root, share = sqrt(moment[SQUARE]), moment[CROSS] / moment[SQUARE]
            out[filled] = root * (others + share * tied)
            filled += 1
            if self.is_efron and self.ends[m] - self.firsts[m] > 1:
                out[filled] = sqrt(max(moment[TIED_SQUARE] - share * moment[CROSS], 0)) * tied
                filled += 1
            others += tied

    cdef bint is_extreme(self, const double* raw) noexcept nogil:
        cdef Py_ssize_t i
        cdef double low = raw[0], high = raw[0]
        for i in range(self.n_samples):
            low, high = min(low, raw[i]), max(high, raw[i])
        return high - low > extreme_log_odds()

"""Targets for survival: a time and an event for each sample, and perhaps a stratum."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import PredefinedSplit, check_cv

from .._solver.arrays import Floats, Indices, Mask
from .._solver.objective.losses.cox import CoxLoss
from .checks import check_choice
from .targets import Targets, check_lengths
from .vectors import ignored_rows, read_responses, read_vector, read_weights

# The baselines of a path's models hold at most this many numbers (32 MB).
BASELINE_ENTRIES = 2**22


@dataclass(frozen=True, kw_only=True)
class Survival(Targets):
    """`y` has the columns (time, event). `given` is the user's structured array, if it was one."""

    stratum_labels: NDArray[Any] | None
    given: NDArray[Any] | None

    @property
    def coef_rows(self) -> tuple[int, ...]:
        return ()

    def attributes(self) -> dict[str, Any]:
        return {"strata_": self.stratum_labels}

    def model_attributes(
        self, loss: Any, raw_of: Callable[[int], Floats], shifts: Floats
    ) -> list[dict[str, Any]]:
        """The log of the cumulative hazard at x = 0, by stratum and then by ascending time."""
        order = np.lexsort((loss.times, loss.strata))
        times, strata = loss.times[order], loss.strata[order]
        starts = np.flatnonzero(np.diff(strata)) + 1
        stride = -(-len(times) * len(shifts) // BASELINE_ENTRIES) if len(shifts) > 1 else 1
        kept = np.unique(np.r_[0 : len(times) : stride, starts - 1, starts, len(times) - 1])
        times, strata, found = times[kept], strata[kept], []
        for i, shift in enumerate(shifts):
            jumps = np.split(loss.log_hazards(raw_of(i))[order] + shift, starts)
            logs = np.concatenate([np.logaddexp.accumulate(part) for part in jumps])
            found.append({"_baseline": (strata, times, logs[kept])})
        return found

    def separated(self) -> list[Targets]:
        return []

    def to_user(self, coef: Floats, intercept: Floats) -> tuple[Floats, Floats]:
        return coef, np.zeros_like(intercept)

    def as_given(self, rows: Indices) -> NDArray[Any]:
        return self.y[rows] if self.given is None else self.given[rows]

    def splitter(self, cv: Any) -> tuple[Any, NDArray[Any]]:
        """A count gives folds stratified by event, also where events or censoring are rare."""
        events = self.y[:, 1].astype(int)
        if isinstance(cv, Integral) and 0 < np.bincount(events).min() < int(cv) <= len(events):
            turns = events.argsort(kind="stable").argsort()
            return PredefinedSplit(turns % int(cv)), events
        return check_cv(cv, events, classifier=True), events


def read_survival(y: Any, sample_weight: Any, n_samples: int, strata: Any, ties: Any) -> Survival:
    options = {"ties": check_choice("ties", ties, ("efron", "breslow"))}
    values = read_times_and_events(y, ignored_rows(sample_weight))
    check_lengths(n_samples, values)
    weights = read_weights(sample_weight, n_samples)
    CoxLoss.check_range(values)
    labels, numbers = (None, None) if strata is None else read_strata(strata, n_samples)
    return Survival(
        values,
        weights,
        CoxLoss,
        {} if numbers is None else {"strata": numbers},
        options,
        stratum_labels=labels,
        given=np.asarray(y) if _fields(y) else None,
    )


def _fields(y: Any) -> tuple[str, ...]:
    return (y.dtype.names or ()) if isinstance(y, np.ndarray) else ()


def read_times_and_events(y: Any, ignored: Mask | None) -> Floats:
    if fields := _fields(y):
        flags = [name for name in fields if y.dtype[name].kind == "b"]
        if len(fields) != 2 or len(flags) != 1:
            raise ValueError(
                "A structured y must have two fields, a boolean event and a time; "
                f"its type is {y.dtype}."
            )
        y = np.column_stack([y[fields[fields[0] == flags[0]]], y[flags[0]]])
    values = read_responses(y, ignored)
    if values.shape[1:] != (2,):
        raise ValueError(
            "y must have two columns, (time, event), or be a structured array of a boolean event "
            f"and a time; got shape {values.shape}."
        )
    counted = values if ignored is None or len(ignored) != len(values) else values[~ignored]
    times, codes = np.unique(counted[:, 0]), np.unique(counted[:, 1])
    if not np.isin(codes, (0, 1)).all():
        raise ValueError(_event_error(times, codes))
    return values


def _event_error(times: Floats, codes: Floats) -> str:
    if np.isin(codes, (1, 2)).all():
        return (
            "The events in y are coded 1 and 2, but must be 0 (censored) and 1 (event). "
            "If 2 marks an event, as in R, subtract 1."
        )
    if np.isin(times, (0, 1)).all() or (len(codes) > 3 and np.isin(times, (1, 2)).all()):
        return "The columns of y look swapped: their order must be (time, event)."
    odd = codes[~np.isin(codes, (0, 1))][0]
    return (
        "The second column of y, the event, must hold 0 (censored) or 1 (event), "
        f"but it holds {odd:g}. The order of the columns is (time, event)."
    )


def read_strata(strata: Any, n_samples: int) -> tuple[NDArray[Any], Indices]:
    """The sorted labels, and each sample's position among them."""
    given = read_vector(strata, "strata")
    if len(given) != n_samples:
        raise ValueError(
            f"strata must have one label for each of the {n_samples} samples; got {len(given)}."
        )
    if given.dtype.kind == "f" and np.isnan(given).any():
        raise ValueError(f"strata is missing (NaN) in row {np.isnan(given).argmax()}.")
    try:
        return np.unique(given, return_inverse=True)
    except TypeError:
        raise ValueError("The labels in strata mix types, such as text and numbers.") from None

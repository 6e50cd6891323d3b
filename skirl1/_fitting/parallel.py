"""Run tasks that share X, on whichever joblib backend is chosen."""

from collections.abc import Callable, Sequence
from mmap import mmap
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from .._input.checks import check_count
from .._input.matrix import well_laid_out
from .._solver.arrays import Matrix
from .threads import StopSignal, one_blas_thread

# A function of (X, the signal to stop, *arguments), and those arguments.
Task = tuple[Callable[..., Any], tuple[Any, ...]]


def read_n_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None:
        # Once threads are preferred, joblib ignores the n_jobs of its own parallel_config.
        return effective_n_jobs(None)
    if check_count("n_jobs", n_jobs, -(2**31)) == 0:
        raise ValueError("n_jobs must not be 0; use 1 for no parallelism, or -1 for all cores.")
    return n_jobs


def run_tasks(
    X: Matrix,
    tasks: Sequence[Task],
    n_jobs: int | None,
    on_result: Callable[[int], object] | None = None,
) -> list[Any]:
    """The tasks' results, in order; `on_result` is told the position of each as it arrives."""
    try:
        parallel = Parallel(
            n_jobs, prefer="threads", return_as="generator" if on_result else "list"
        )
    except ValueError:  # this backend cannot hand over results as they come
        parallel = Parallel(n_jobs, prefer="threads")
    sent, shape = _for_sending(X)
    stop = StopSignal()
    results: list[Any] = []
    try:
        for result in parallel(delayed(_run)(sent, shape, stop, *task) for task in tasks):
            if on_result:
                on_result(len(results))
            results.append(result)
    finally:
        stop.is_set = True
    return results


def _for_sending(X: Matrix) -> tuple[Matrix, tuple[tuple[int, ...], str] | None]:
    """joblib reopens a memory map in the order of its file, whatever the view's: send it flat."""
    base = X
    while isinstance(base, np.ndarray):
        base = base.base
    if not isinstance(base, mmap):
        return X, None
    return X.ravel(order="K"), (X.shape, "C" if X.flags.c_contiguous else "F")


def _run(X: Matrix, shape: Any, stop: StopSignal, function: Any, arguments: tuple[Any, ...]) -> Any:
    if shape is not None:
        X = np.asarray(X).reshape(shape[0], order=shape[1])
    with one_blas_thread():
        return function(well_laid_out(X), stop, *arguments)  # Dask delivers arrays unaligned

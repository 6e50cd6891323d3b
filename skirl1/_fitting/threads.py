"""What fits need from threads: one BLAS thread each, and a way to be stopped.

With more threads, NumPy's and SciPy's BLAS pools spin against each other between our many
small calls, which doubles the time. One thread also makes the rounding, and so the minimum
that is found, the same for every n_jobs.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

# scikit-learn requires threadpoolctl, so it is always there.
from threadpoolctl import LibController, ThreadpoolController

Counts = list[tuple[LibController, int]]

_lock = Lock()
_n_holders = 0
_shared_counts: Counts = []


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _is_process_wide(library: LibController) -> bool:
    return library.internal_api == "openblas" and library.threading_layer != "openmp"


def _set(counts: Counts) -> None:
    for library, count in counts:
        library.set_num_threads(count)
    if counts:
        # threadpoolctl lets only one thread change a shared pool, until it leaves a context.
        with _controller().limit():
            pass


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A process-wide pool is restored by the last fit to end; any other, by its own thread."""
    global _n_holders
    with _lock:
        libraries = _controller().lib_controllers
        counts = [(library, n) for library in libraries if (n := library.num_threads or 1) > 1]
        _set([(library, 1) for library, _ in counts])
        _shared_counts.extend(count for count in counts if _is_process_wide(count[0]))
        _n_holders += 1
    try:
        yield
    finally:
        with _lock:
            _n_holders -= 1
            _set([count for count in counts if not _is_process_wide(count[0])])
            if _n_holders == 0:
                _set(_shared_counts)
                _shared_counts.clear()


class Cancelled(Exception):
    """Ends a task whose result nobody waits for any more."""


class StopSignal:
    """Ctrl-C reaches only the main thread, which passes it on to the others through this."""

    is_set = False

    def check(self) -> None:
        if self.is_set:
            raise Cancelled

"""What fits need from threads: one BLAS thread each, and a way to be stopped.

With more threads, NumPy's and SciPy's BLAS pools spin against each other between our many
small calls, which doubles the time. One thread also makes the rounding, and so the minimum
that is found, the same for every n_jobs.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

# scikit-learn requires threadpoolctl, so it is always there.
from threadpoolctl import ThreadpoolController

_lock = Lock()
_limit = ExitStack()
_n_holders = 0


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide, so it lasts until the last thread that needs it is done."""
    global _n_holders
    with _lock:
        if _n_holders == 0:
            _limit.enter_context(_controller().limit(limits=1))
        _n_holders += 1
    try:
        yield
    finally:
        with _lock:
            _n_holders -= 1
            if _n_holders == 0:
                _limit.close()


class Cancelled(Exception):
    """Ends a task whose result nobody waits for any more."""


class StopSignal:
    """Ctrl-C reaches only the main thread, which passes it on to the others through this."""

    is_set = False

    def check(self) -> None:
        if self.is_set:
            raise Cancelled

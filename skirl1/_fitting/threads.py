"""What fits need from threads: one BLAS thread each, and a way to be stopped.

With more threads, NumPy's and SciPy's BLAS pools spin against each other between our many
small calls, which doubles the time. One thread also makes the rounding, and so the minimum
that is found, the same for every n_jobs.

OpenBLAS has one thread count for the whole process, which another thread's `threadpool_limits`
may save and restore at any time. That cannot be prevented, only noticed when a fit or a task
begins or ends. A BLAS that threadpoolctl cannot see, such as Apple's Accelerate, is left alone.
"""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock, Thread, current_thread, get_ident

# scikit-learn requires threadpoolctl, so it is always there.
from threadpoolctl import LibController, ThreadpoolController

_lock = RLock()
_holds: Counter[int] = Counter()  # by thread


class _SharedPool:
    """A process-wide pool, and the thread count that it is due when no fit runs."""

    def __init__(self, library: LibController) -> None:
        self._library = library
        self._due = 1
        self._limiter: Thread | None = None
        self._due_after_limit = 0  # if the open limit leaves one thread; 0 where unknown

    def hold(self, is_held: bool) -> None:
        self._notice_changes(is_held)
        self._set(1)

    def release(self) -> None:
        self._notice_changes(is_held=True)
        self._set(self._due)

    def _notice_changes(self, is_held: bool) -> None:
        count = self._library.num_threads or 1
        # Newer threadpoolctl records the thread that has a limit open.
        limiter = getattr(getattr(self._library, "_SHARED_STATE", None), "controlling_thread", None)
        due = count if count > 1 or not is_held else self._due
        if limiter is None:
            if count == 1 and self._due_after_limit:
                due = self._due_after_limit
            self._due_after_limit = 0
        elif is_held and limiter is not self._limiter:
            # This limit began during a fit, so it will put back our one thread as the original.
            due, self._due_after_limit = count, self._due_after_limit or self._due
        elif not is_held and self._due_after_limit <= 1:
            # This one saved the true count, and can end during the fit if another thread has it.
            self._due_after_limit = int(limiter is not current_thread() and limiter.is_alive())
        self._due, self._limiter = due, limiter

    def _set(self, count: int) -> None:
        library = self._library
        if library.num_threads != count:
            # In newer threadpoolctl, set_num_threads does nothing while another thread has a
            # limit open, and otherwise shuts the other threads out.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


@cache
def _libraries() -> tuple[list[_SharedPool], list[LibController]]:
    """The process-wide pools, and the libraries that keep a count for each thread."""
    shared, per_thread = [], []
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        if library.internal_api == "openblas" and library.threading_layer != "openmp":
            shared.append(_SharedPool(library))
        else:
            per_thread.append(library)
    return shared, per_thread


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A process-wide pool is restored by the last fit to end; any other, by its own thread."""
    thread = get_ident()
    with _lock:
        shared, per_thread = _libraries()
        counts = [(library, n) for library in per_thread if (n := library.num_threads or 1) > 1]
        for library, _ in counts:
            library.set_num_threads(1)
        for pool in shared:
            pool.hold(is_held=_holds.total() > 0)
        _holds[thread] += 1
    try:
        yield
    finally:
        with _lock:
            for library, count in counts:
                library.set_num_threads(count)
            _holds[thread] -= 1
            _release_if_idle()


def _release_if_idle() -> None:
    if not _holds.total():
        _holds.clear()
        for pool in _libraries()[0]:
            pool.release()


def _forget_other_threads() -> None:
    """Only the forking thread lives on in the child, so no other will end its fit there."""
    try:
        for thread in set(_holds) - {get_ident()}:
            if _holds.pop(thread, 0):
                _release_if_idle()
    finally:
        _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )


class Cancelled(Exception):
    """Ends a task whose result nobody waits for any more."""


class StopSignal:
    """Ctrl-C reaches only the main thread, which passes it on to the others through this."""

    is_set = False

    def check(self) -> None:
        if self.is_set:
            raise Cancelled

"""The progress bar of `verbose=1`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(enabled: bool, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of steps just finished."""
    if not enabled:
        yield lambda steps: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        yield _line_printer(total, unit)
    else:
        with tqdm(total=total, unit=unit) as bar:
            yield bar.update


def _line_printer(total: int, unit: str) -> Callable[[int], None]:
    done = 0
    print("Install tqdm to see a progress bar.", file=sys.stderr)

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        print(f"{unit} {done}/{total}", file=sys.stderr)

    return advance

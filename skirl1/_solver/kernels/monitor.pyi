from collections.abc import Callable

from ..settings import History

class Monitor:
    def __init__(self, checkpoint: Callable[[], None], history: History | None) -> None: ...

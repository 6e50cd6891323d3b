from collections.abc import Callable

from .quadratic import Quadratic

class GuardedPasses:
    def __init__(
        self,
        model: Quadratic,
        memory: int,
        eta: float,
        beta: float,
        newton: bool,
        checkpoint: Callable[[], None],
        record: Callable[[float, float, float, float, bool], None] | None,
    ) -> None: ...

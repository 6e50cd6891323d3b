from .monitor import Monitor

class GuardedPasses:
    def __init__(
        self, memory: int, eta: float, beta: float, newton: bool, monitor: Monitor
    ) -> None: ...

from .quadratic import Quadratic

class ActiveSet:
    def __init__(self, model: Quadratic, l2: float, positive: bool) -> None: ...

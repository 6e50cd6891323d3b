from ..arrays import Floats, Indices, Matrix
from .columns import Columns

class DenseColumns(Columns):
    def __init__(
        self,
        X: Matrix,
        rows: Indices | None,
        center: Floats,
        multiplier: Floats,
        gram_limit: int,
        most_entries: int,
    ) -> None: ...

from ..arrays import Floats, Indices, Matrix
from .columns import Columns

class SparseColumns(Columns):
    def __init__(
        self,
        X: Matrix,
        sample_of_row: Indices,
        n_samples: int,
        center: Floats,
        multiplier: Floats,
        gram_limit: int,
    ) -> None: ...

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from ...arrays import Floats

class Loss:
    curvature_bound: float | None
    score_factor: float
    score_name: str
    n_nuisance: int
    separation: str
    perfect_share: float
    scores_confidence: bool
    n_samples: int
    n_outputs: int
    n_pooled: int
    weights: Floats
    is_quadratic: bool
    is_coupled: bool
    ignores_shifts: bool
    can_separate: bool
    bend_length: float
    longest_step: float
    constant: float
    least_derivatives: float
    # As every subclass is built: the options are its own.
    def __init__(self, y: NDArray[Any], weights: Floats, **options: Any) -> None: ...
    @staticmethod
    def check_range(y: NDArray[Any]) -> None: ...
    def null_intercept(self) -> Floats: ...
    def log_likelihood(self, values: Floats, total_weight: float) -> Floats: ...
    def derivative_variances(self, raw: Floats, n_parameters: int) -> Floats: ...
    def held_out_scores(
        self, losses_on: Callable[[Floats], Floats], train: Floats, test: Floats
    ) -> Floats: ...
    def values(self, raws: Floats) -> Floats: ...
    def value_and_derivatives(self, raw: Floats) -> tuple[float, Floats]: ...
    def own_curvatures(self, raw: Floats) -> Floats: ...

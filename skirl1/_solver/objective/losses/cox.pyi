from ...arrays import Floats, Indices
from .base import Loss

class CoxLoss(Loss):
    times: Floats
    strata: Indices
    def log_hazards(self, raw: Floats) -> Floats: ...

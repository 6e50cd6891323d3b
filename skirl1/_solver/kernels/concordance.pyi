from ..arrays import Floats, Indices

def concordant_weight(
    ranks: Indices, weights: Floats, is_event: Floats, starts: Indices
) -> tuple[float, float]: ...

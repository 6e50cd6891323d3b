class Columns:
    size: int
    n_samples: int
    gram_limit: int

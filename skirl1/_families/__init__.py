"""What a kind of model adds to the shared fitting: its targets, its predictions and its score."""

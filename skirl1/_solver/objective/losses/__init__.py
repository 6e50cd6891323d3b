"""The losses, one in each file. `base.pyx` says what a loss must provide."""

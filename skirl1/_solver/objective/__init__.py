"""What is minimised: the design, the penalties and the losses."""

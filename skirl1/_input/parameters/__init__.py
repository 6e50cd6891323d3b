"""The estimators' parameters, checked."""

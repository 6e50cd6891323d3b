"""What the estimators share: single fits, paths, cross-validation and their reports."""

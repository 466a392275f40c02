"""Comparison of `apple` and `cv_apple` with the R package."""

"""Comparison of `apple`, `glmnet` and their cross-validations with the R packages."""

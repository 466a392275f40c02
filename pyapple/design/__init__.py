"""The standardised design matrix, for dense, mapped and sparse X."""

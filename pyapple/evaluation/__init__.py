"""Measures of how well predictions hold on new rows, and `evaluate`, which scores a fit by them."""

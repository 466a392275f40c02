"""Measures of held-out performance, and their errors."""

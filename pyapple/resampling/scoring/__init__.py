"""The scores of held-out folds, and their errors."""

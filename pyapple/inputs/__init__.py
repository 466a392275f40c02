"""User input becomes checked arrays and options, once."""

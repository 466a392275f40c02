"""The parity cases, the commands that record R's answers to them, and those answers."""

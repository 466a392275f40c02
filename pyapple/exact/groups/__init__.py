"""Penalties on groups. Along its own direction a group is one coefficient; across it, the penalty acts as a ridge."""

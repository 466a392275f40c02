"""What a path says about its features, given the data again."""

from .refitting import Refit

__all__ = ["Refit"]

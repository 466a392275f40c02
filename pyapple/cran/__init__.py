"""The numbers of the CRAN package `apple` 0.3, quirks included."""

from .api import apple, cv_apple

__all__ = ["apple", "cv_apple"]

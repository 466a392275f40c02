"""Fits as `.rds` files, which Python and R both open."""

from .loading import load
from .saving import save

__all__ = ["load", "save"]

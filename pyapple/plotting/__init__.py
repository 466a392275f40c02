"""Plots of a record."""

from .paths import plot

__all__ = ["plot"]

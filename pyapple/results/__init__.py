"""The results of both solvers: thin fronts for the functions of a record."""

from .fits import CVFit, PathFit

__all__ = ["CVFit", "PathFit"]

"""The families, each as a likelihood that is bound to its response."""

from __future__ import annotations

from ..response import Response
from .base import Likelihood, RowLikelihood
from .binomial import Binomial
from .curvature import Curvature
from .poisson import Poisson

__all__ = ["FAMILIES", "Binomial", "Curvature", "Likelihood", "Poisson", "RowLikelihood", "likelihood_of"]

FAMILIES: dict[str, type[Likelihood]] = {family.name: family for family in (Binomial, Poisson)}


def likelihood_of(response: Response) -> Likelihood:
    """For a response whose weights are all positive."""
    return FAMILIES[response.family](response)

"""The families, each as a likelihood that is bound to its response."""

from ..response import Response
from .base import Likelihood, RowLikelihood
from .binomial import Binomial
from .cox import Cox
from .curvature import Curvature
from .fine_gray import FineGray
from .gamma import Gamma
from .gaussian import Gaussian
from .multi_gaussian import MultiGaussian
from .multinomial import Multinomial
from .negative_binomial import NegativeBinomial
from .poisson import Poisson
from .tweedie import Tweedie

__all__ = [
    "FAMILIES",
    "Binomial",
    "Cox",
    "Curvature",
    "FineGray",
    "Gamma",
    "Gaussian",
    "Likelihood",
    "MultiGaussian",
    "Multinomial",
    "NegativeBinomial",
    "Poisson",
    "RowLikelihood",
    "Tweedie",
    "families_taking",
    "likelihood_of",
]

FAMILIES: dict[str, type[Likelihood]] = {
    family.name: family
    for family in (
        *(Binomial, Poisson, Gaussian, NegativeBinomial, Multinomial),
        *(Cox, MultiGaussian, Gamma, Tweedie, FineGray),
    )
}


def families_taking(option: str) -> list[str]:
    """For one of the families' `own_options`."""
    return [name for name, family in FAMILIES.items() if option in family.own_options]


def likelihood_of(response: Response) -> Likelihood:
    """For a response whose weights are all positive."""
    return FAMILIES[response.family](response)

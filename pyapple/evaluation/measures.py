"""Measures of held-out performance, with glmnet's definitions. Each scores every λ at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model.likelihoods import FAMILIES, likelihood_of
from ..model.response import Response
from ..support.arguments import check_choice
from ..support.arrays import Floats
from .ranking import ROUNDING, auc, concordance, mean_auc, uno_concordance

# glmnet keeps probabilities within 1e-5 of 0 and 1, so that one confident error cannot decide the curve.
_LEAST_PROBABILITY = 1e-5
_MAX_LOG_ODDS = float(np.log((1 - _LEAST_PROBABILITY) / _LEAST_PROBABILITY))


class Measure(NamedTuple):
    """η has shape (n, L), or (n, K, L) for K classes or responses, and includes the offset.

    `by_row(response, eta, theta)` gives each row's values. A measure of how rows are ranked has
    `by_ranks(response, eta)` instead, and says what a set of rows `needs` to have one.
    """

    name: str
    traits: dict[str, bool]  # of the families that have it
    by_row: Callable[[Response, Floats, Floats | None], Floats] | None = None
    by_ranks: Callable[[Response, Floats], Floats] | None = None
    needs: str = ""

    def suits(self, family: str) -> bool:
        return all(getattr(FAMILIES[family], trait) == value for trait, value in self.traits.items())

    @property
    def higher_is_better(self) -> bool:
        return self.by_ranks is not None

    @property
    def is_share(self) -> bool:
        """Whether it counts rows or pairs, where the others add up losses."""
        return self.by_ranks is not None or self.name == "misclassification"


def _deviance(response: Response, eta: Floats, theta: Floats | None) -> Floats:
    if response.responses is not None:
        return _squared_error(response, eta, theta)
    family: Any = FAMILIES[response.family] if response.power is None else likelihood_of(response)
    y = response.y[:, None]
    if eta.ndim == 3:
        loss = family.row_loss(response.y.astype(np.intp), eta)
        return 2 * np.clip(loss, -np.log1p(-_LEAST_PROBABILITY), -np.log(_LEAST_PROBABILITY))
    if family.has_theta:
        # An estimated θ differs between points, so all are measured from one saturated model, the Poisson.
        saturated = family.row_loss(y, np.log(np.maximum(y, 1e-300)), response.theta or np.inf)
        return 2 * (family.row_loss(y, eta, theta) - saturated)
    return family.row_deviance(y, np.clip(eta, -_MAX_LOG_ODDS, _MAX_LOG_ODDS) if family.has_classes else eta)


def _misclassification(response: Response, eta: Floats, theta: Floats | None) -> Floats:
    y, predicted = response.y[:, None], likeliest_class(eta)
    return (predicted != y).astype(np.float64) if eta.ndim == 3 else np.where(predicted, 1 - y, y)


def likeliest_class(eta: Floats) -> np.ndarray:
    """Shape (n, L). A tie goes to the first."""
    return (eta >= eta.max(axis=1, keepdims=True) - ROUNDING).argmax(axis=1) if eta.ndim == 3 else eta > ROUNDING


def _absolute_error(response: Response, eta: Floats, theta: Floats | None, power: int = 1) -> Floats:
    """glmnet adds the errors in all responses, and in all classes' probabilities."""
    y, mean = response.y[..., None], FAMILIES[response.family].mean(eta)
    if response.responses is not None:
        return (np.abs(y - mean) ** power).sum(axis=1)
    if eta.ndim == 3:
        return (np.abs((y == np.arange(eta.shape[1]))[:, :, None] - mean) ** power).sum(axis=1)
    return (1 if response.classes is None else 2) * np.abs(y - mean) ** power


def _squared_error(response: Response, eta: Floats, theta: Floats | None) -> Floats:
    return _absolute_error(response, eta, theta, power=2)


def _brier(response: Response, eta: Floats, theta: Floats | None) -> Floats:
    """With `trials`, it is the mean over the trials, which adds their variance to half of the squared error."""
    return _squared_error(response, eta, theta) / 2 + (response.y * (1 - response.y))[:, None]


def partial_deviance(response: Response, eta: Floats) -> Floats:
    """Cox's deviance, summed over the rows that have positive weight."""
    rows = np.flatnonzero(response.weights)
    likelihood: Any = likelihood_of(response.take(rows))
    losses = likelihood.losses(eta[rows].T)
    return 2 * likelihood.total_weight * (losses - likelihood.least_loss())


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("deviance", {}, _deviance),
        Measure("misclassification", {"has_classes": True}, _misclassification),
        Measure("auc", {"is_binary": True}, by_ranks=auc, needs="both classes"),
        Measure("mse", {"has_times": False}, _squared_error),
        Measure("mae", {"has_times": False}, _absolute_error),
        Measure("C", {"has_times": True}, by_ranks=concordance, needs="an event that another row outlives"),
    )
}
BRIER = Measure("brier", {"is_binary": True}, _brier)
_UNO_C = Measure("uno_c", {"has_times": True}, by_ranks=uno_concordance)
_ALIASES = {"class": "misclassification", "roc_auc": "auc", "squared_error": "mse", "absolute_error": "mae"}
_ALIASES |= dict.fromkeys(("cindex", "c_index", "c-index", "concordance"), "C")


def measures_of(family: str) -> list[Measure]:
    return [measure for measure in MEASURES.values() if measure.suits(family)]


def reported_measures(family: str) -> list[Measure]:
    """Those of an assessment, with measures of ranks first."""
    has_many_classes = FAMILIES[family].has_classes and not FAMILIES[family].is_binary
    more = [Measure("auc", {}, by_ranks=mean_auc)] * has_many_classes
    return sorted(more + measures_of(family), key=lambda measure: measure.by_ranks is None)


def calibration_measures(family: str) -> list[Measure]:
    """Those that `calibration` holds beside the slope. They choose no λ."""
    return [measure for measure in (BRIER, _UNO_C) if measure.suits(family)]


def check_measure(name: str, family: str) -> Measure:
    name = check_choice("measure", name, [*MEASURES, *_ALIASES])
    measure = MEASURES[_ALIASES.get(name, name)]
    if not measure.suits(family):
        needs = {"misclassification": "classes", "auc": "classes, and exactly two", "C": "survival times"}
        *others, last = (repr(measure.name) for measure in measures_of(family))
        raise ValueError(
            f"measure={name!r} needs {needs.get(measure.name, 'a predicted mean')}. "
            f"For {family}, use {', '.join(others)} or {last}."
        )
    return measure

"""All that a prediction at one point needs, by the columns of the user's table."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...inference.survival import Baseline
from ...inputs.encoding import Encoding
from ...inputs.vectors import listing
from ...model.likelihoods import FAMILIES
from ...prediction import average_link, coefficients_at, columns_needed
from ...record.fields import PathRecord
from ...record.locating import Points
from ...record.naming import model_name
from ...support.arrays import Floats


class Term(NamedTuple):
    """A column of the table. Its coefficients have a column for each linear predictor."""

    name: str
    position: int
    coefficients: Floats  # one row; for a category, one for each level, of which the first is 0
    levels: tuple[Any, ...] | None
    fill: Floats | None  # for a missing value: the number, or each level's share
    is_transformed: bool


@dataclass(frozen=True)
class Formula:
    fit: PathRecord
    title: str
    lam: float
    relax: float
    intercept: Floats
    terms: list[Term]
    names: list[str]  # of all the columns of the table
    has_names: bool
    inverse_link: str  # "identity", "exp", "logistic" or "softmax"
    centre: float | None  # with times: the link of the average training row, which old fits do not hold
    baseline: Baseline | None  # of a row whose link is `centre`; R's glmnet keeps none

    @classmethod
    def of(cls, fit: PathRecord, point: Points) -> Formula:
        family, (a0, beta) = FAMILIES[fit.family], coefficients_at(fit, point)
        encoding = fit.encoding or Encoding(fit.feature_names, {}, np.zeros(fit.feature_sd.size, dtype=np.intp))
        names = list(map(str, encoding.names))
        terms = _terms(fit, point, encoding, names, beta.toarray().reshape(-1, fit.width))
        counts = Counter(names)
        if repeated := list(dict.fromkeys(term.name for term in terms if counts[term.name] > 1)):
            raise ValueError(
                f"An exported model finds its columns by name, but X repeats {listing(repeated)}. Rename those "
                "columns, and fit again."
            )
        centre = baseline = None
        if family.has_times and fit.feature_mean is not None:
            centre = float(average_link(fit, point)[0])
        if fit.baseline_times is not None:
            baseline = Baseline.of(fit, point)
            baseline = baseline._replace(log_hazard=baseline.log_hazard + (centre or 0.0))
        if family.has_classes:
            inverse_link = "logistic" if family.is_binary else "softmax"
        else:
            inverse_link = "identity" if family.variance_power == 0 else "exp"
        upper, lower = fit.lambda_[[point.upper[0], point.lower[0]]]
        return cls(
            fit=fit,
            title=model_name(fit).replace("γ", "gamma"),
            lam=float(upper + point.fraction[0] * (lower - upper)),
            relax=1.0 if point.relax is None else float(point.relax[0]),
            intercept=a0.ravel(),
            terms=terms,
            names=names,
            has_names=encoding.columns is not None,
            inverse_link=inverse_link,
            centre=centre,
            baseline=baseline,
        )

    @property
    def has_times(self) -> bool:
        return FAMILIES[self.fit.family].has_times

    @property
    def curve(self) -> str:
        """With times: what the baseline gives."""
        return "cumulative_incidence" if FAMILIES[self.fit.family].has_competing_events else "survival"

    @property
    def steps(self) -> tuple[str, ...]:
        """Of the transform, if it touches a column in use."""
        return self.fit.transform.steps if self.fit.transform and any(t.is_transformed for t in self.terms) else ()


def _terms(fit: PathRecord, point: Points, encoding: Encoding, names: list[str], beta: Floats) -> list[Term]:
    """The columns that the model uses, and the others that a transform across the row reads."""
    edges, terms = np.append(0, encoding.widths.cumsum()).tolist(), []
    transformed = set(fit.transform.columns.tolist()) if fit.transform else set()
    for position in columns_needed(fit, point).tolist():
        own, levels = slice(edges[position], edges[position + 1]), encoding.levels.get(position)
        coefficients, fill = beta[own], None if encoding.fill is None else encoding.fill[own]
        if levels is not None:
            coefficients = np.vstack([np.zeros(fit.width), coefficients])
            fill = None if fill is None else np.append(1 - fill.sum(), fill)
        if (is_transformed := own.start in transformed) and fit.transform and fit.transform.needs_whole_rows:
            fill = None
        terms.append(Term(names[position], position, coefficients, levels, fill, is_transformed))
    return terms

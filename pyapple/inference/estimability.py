"""Whether the unpenalized estimate of a support is unique and finite."""

import numpy as np
from scipy.linalg import eigvalsh
from scipy.optimize import linprog

from ..inputs.vectors import listing
from ..record.naming import names_of
from ..support.arrays import Floats, Indices
from .information import Inverse
from .supports import Submodel
from .training import Training

_COLLINEAR = 1e-12  # the least information in any direction, over the greatest or over 1
_VANISHED = 1e-8  # the share of the null model's information that is left at the estimate
_ADVICE = "Choose an earlier point, or give rows in which they vary and every level of a category occurs."


def check_size(training: Training, n_features: int) -> None:
    """Before any work. Bounds can hold enough coefficients to leave the rest an estimate."""
    fit, n_rows = training.fit, training.design.rows.size
    if n_features + training.has_intercept > n_rows and fit.lower is None and fit.upper is None:
        raise ValueError(
            f"This point has {n_features:,} features for {n_rows:,} rows, so they are collinear and have no refit. "
            f"Choose an earlier point{', or fit again with l1_ratio=1, which keeps fewer' * (fit.l1_ratio < 1)}."
        )


def check_estimable(model: Submodel, coef: Floats, free: Indices) -> None:
    """For the coefficients at which `maximise` ended, of which those at `free` are to be estimated."""
    if not free.size:
        return
    fit, likelihood, eta = model.training.fit, model.training.likelihood, model.link(coef)
    names = listing(names_of(fit, model.features))
    at_null = model.expected_information(np.zeros(eta.size), free)
    spectrum = np.linalg.eigvalsh(at_null)
    is_collinear = spectrum[0] <= _COLLINEAR * max(spectrum[-1], 1.0)
    if likelihood.has_times or (likelihood.has_classes and fit.width > 1):  # their linear programs would be too large
        is_infinite = not is_collinear and eigvalsh(model.information(eta, free), at_null)[0] < _VANISHED
    else:
        is_infinite = not likelihood.is_quadratic and _is_separated(model)
    if is_infinite:
        rows = "events" if likelihood.has_times else "zero counts" if likelihood.has_counts else "zero amounts"
        subject = "classes are" if likelihood.has_classes else f"{rows} are partly"
        raise ValueError(
            f"The {subject} separated by the selected features "
            f"({names}), so the unpenalized estimate is infinite and has no standard errors. "
            "The penalized fit still predicts; to refit, choose an earlier point."
        )
    if is_collinear:
        positions = free[Inverse.of(at_null, 1.0).is_aliased] // fit.width
        names = listing(names_of(fit, model.features[np.unique(positions[positions > 0]) - 1])) or names
        with_strata = "" if fit.strata_names is None else ", or constant within the strata"
        raise ValueError(f"The selected features are collinear{with_strata} ({names}). {_ADVICE}")
    if model.training.has_dispersion and model.training.n <= free.size / fit.width:
        raise ValueError("The selected features leave no degree of freedom for the variance. Choose an earlier point.")


def _is_separated(model: Submodel) -> bool:
    """Whether some direction improves the fit of a row for ever, and harms none. That is a linear program."""
    y, design = model.training.response.y, model.block.columns(np.arange(model.lower.size)).T
    pinned = (y > 0) & ((y < 1) | (not model.training.likelihood.is_binary))
    if pinned.all():
        return False
    margins = np.where(y > 0, 1.0, -1.0)[~pinned, None] * design[~pinned]
    directions = np.column_stack([-1.0 * np.isinf(model.lower), np.isinf(model.upper)])
    solution = linprog(
        -margins.sum(axis=0), -margins, np.zeros(len(margins)), design[pinned], np.zeros(pinned.sum()), directions
    )
    return bool(solution.success and -solution.fun > 1e-6)

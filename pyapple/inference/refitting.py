"""A chosen support refitted through statsmodels, with standard errors."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from ..inputs.vectors import listing
from ..model.likelihoods import FAMILIES
from ..prediction import locate_one, support
from ..record.fields import PathRecord
from ..record.naming import INTERCEPT, names_of
from ..support.arrays import Floats
from ..support.console import for_stdout, in_ascii
from ..support.optional import require
from .supports import Training, maximise_likelihood, standardised_start

_SELECTION_NOTE = (
    "These standard errors, p-values and intervals ignore the selection: the features were chosen on the same data, "
    "so they overstate the evidence."
)


@dataclass(frozen=True, eq=False, repr=False)
class Refit:
    """An unpenalized fit of the selected features. It prints as its table and its note.

    Attributes
    ----------
    table : DataFrame, shape (1 + df, 6)
        `estimate`, `std_error`, `z`, `p_value`, and the 95% interval `lower` and `upper`, in the units of X.
    deviance : float
    note : str
        Why the table overstates the evidence.
    """

    table: pd.DataFrame
    deviance: float
    note: str = _SELECTION_NOTE

    def __repr__(self) -> str:
        return for_stdout(self._as_text(self.table))

    def __str__(self) -> str:
        # The names are spelled before the columns are laid out, so that these stay straight.
        return in_ascii(self._as_text(self.table.rename(index=lambda name: in_ascii(str(name)))))

    def _as_text(self, table: pd.DataFrame) -> str:
        return f"{table.to_string(float_format='{:.4g}'.format)}\n{self.note}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.4g}".format, classes="tex2jax_ignore mathjax_ignore")
        return f"{table}<p>{html.escape(self.note)}</p>"


def refit(fit: PathRecord, X: Any, y: Any, which: int | str | None, sample_weight: Any, offset: Any) -> Refit:
    statsmodels = require("statsmodels.api", extra="stats", purpose="refit")
    family, point = FAMILIES[fit.family], int(locate_one(fit, which).upper[0])
    training, features = Training.of(fit, X, y, sample_weight, offset), support(fit, point)
    names = names_of(fit, features)
    design, center, scale = training.standardised(features)
    if _is_separated(design, training.y, family.has_classes):
        raise ValueError(
            f"The {'classes are' if family.has_classes else 'zero counts are partly'} separated by the selected "
            f"features ({listing(names)}), so the unpenalized estimate is infinite and has no standard errors. "
            "The penalized fit still predicts; to refit, choose an earlier point."
        )
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise ValueError(f"The selected features are collinear ({listing(names)}). Choose an earlier point.")

    # statsmodels' iteration has no step control and is sensitive to scale, so it starts at the standardised optimum.
    with np.errstate(all="ignore"):
        start = maximise_likelihood(family, design, training, standardised_start(fit, point, center, scale))[0]
        their_family = statsmodels.families.Binomial() if family.has_classes else statsmodels.families.Poisson()
        model = statsmodels.GLM(training.y, design, their_family, training.offset, freq_weights=training.weights)
        result = model.fit(start_params=start)
    to_user_units = np.diag(np.append(1.0, 1 / scale))
    to_user_units[0, 1:] = -center / scale
    tests = result.t_test(to_user_units)
    values = np.column_stack(
        [tests.effect, tests.sd.ravel(), tests.tvalue.ravel(), np.ravel(tests.pvalue), tests.conf_int()]
    )
    columns = ["estimate", "std_error", "z", "p_value", "lower", "upper"]
    return Refit(pd.DataFrame(values, index=[INTERCEPT, *names], columns=columns), float(result.deviance))


def _is_separated(design: Floats, y: Floats, has_classes: bool) -> bool:
    """Whether some direction improves the fit of a row for ever, and harms none. That is a linear program."""
    pinned = np.zeros(y.size, dtype=bool) if has_classes else y > 0
    margins = np.where(y > 0, 1.0, -1.0)[~pinned, None] * design[~pinned]
    solution = linprog(
        -margins.sum(axis=0), -margins, np.zeros(len(margins)), design[pinned], np.zeros(pinned.sum()), bounds=(-1, 1)
    )
    return bool(solution.success and -solution.fun > 1e-6)

"""`tune`."""

import dataclasses
import inspect
from typing import Any

import numpy as np

from ..exact.options import OPTION_NAMES
from ..exceptions import collected_warnings
from ..inputs.families import family_of
from ..inputs.transform_options import FEWEST_GENES, warn_if_raw_counts
from ..record.new_data import prepared
from ..results.fits import CVFit
from ..support.arguments import check_keywords
from .cross_validation import cv_path

TUNED: dict[str, Any] = {
    "l1_ratio": (0.05, 0.5, 1.0),
    "patience": 10,
    "categorical": "auto",
    "missing": "mean",
    "standardize_response": True,
    "rescale": True,  # LASSO and the elastic net ignore it
    "K": None,
}


def tune(X: Any, y: Any, family: str | None = None, **cv_options: Any) -> CVFit:
    """The best model for a table as it is: `cv_path`, with the settings that predict best.

    It cross-validates three elastic nets, from nearly a ridge to the LASSO, and keeps the winner. Text columns with
    few values become categories, and missing values are filled with means. `assess(rule="tune")` gives its error.

    Parameters
    ----------
    X, y
        As in `fit_path`.
    family : str, optional
        By default y tells it: two values are `"binomial"`, more in text or categories `"multinomial"`, times with
        events `"cox"`, and measurements `"gaussian"`, or in several columns `"mgaussian"`.
    **cv_options
        Any argument of `cv_path`. These have other defaults: `l1_ratio=[0.05, 0.5, 1]`, `patience=10`,
        `categorical="auto"`, `missing="mean"`, `standardize_response=True`, `rescale=True`, which only MCP and SCAD
        heed, and `K=None`, which is 10 folds or the most that a small study allows.

    Returns
    -------
    CVFit
        Its methods use the chosen point unless told otherwise, and `predict` gives the response: a probability, a
        mean, or under Cox the risk relative to the average training row.

    Raises
    ------
    ValueError, TypeError
        As `cv_path`; or if y does not tell the family. Whole numbers could be counts, codes or measurements.

    Warns
    -----
    PyAppleWarning
        If X looks like raw counts, and no `transform` is given. `transform=[]` keeps X as it is, in silence.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> fit = pyapple.tune(data.X, data.y)
    >>> fit.family, sorted(fit.selected().index[:2])
    ('binomial', ['x0', 'x1'])
    """
    check_keywords("tune", cv_options, [*inspect.signature(cv_path).parameters, *OPTION_NAMES])
    family, reason = family_of(y, cv_options) if family is None else (family, None)
    fit = cv_path(X, y, family, **TUNED | cv_options)
    if cv_options.get("transform") is None:
        _warn_if_raw_counts(fit, X)
    return dataclasses.replace(fit, is_tuned=True, chosen_loc=fit.cv_loc, family_reason=reason)


def _warn_if_raw_counts(fit: CVFit, X: Any) -> None:
    assert fit.feature_mean is not None and fit.penalty_factor is not None
    if fit.feature_sd.size >= FEWEST_GENES and np.mean(fit.feature_mean >= 0) > 0.9:  # or X need not be read again
        with collected_warnings():
            rows = prepared(fit, X)
        warn_if_raw_counts(rows, fit.penalty_factor)

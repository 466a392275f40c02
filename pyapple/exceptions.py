"""pyapple's warning classes."""

from __future__ import annotations

import inspect
import os
import warnings


class PyAppleWarning(UserWarning):
    """The base of every warning from pyapple."""


class RDefectWarning(PyAppleWarning):
    """A defect of R's `apple` changed this result, or R would have crashed on this call."""


class ConvergenceWarning(PyAppleWarning):
    """A point misses the optimality conditions by more than `tol`. The message names its λ."""


class AlignmentWarning(PyAppleWarning):
    """Labels put y, or another vector, in an order that you may not expect."""


class EmptyModelWarning(PyAppleWarning):
    """EBIC chose a model with no feature for an estimator, as it often does with few rows."""


class GridEndWarning(PyAppleWarning):
    """A rule chose the grid's last λ while its curve was still falling, so the best λ is probably smaller."""


class OverdispersionWarning(PyAppleWarning):
    """Counts vary far more than a Poisson model allows, so it keeps too many features."""


class RunawayWarning(PyAppleWarning):
    """A coefficient has no finite estimate, because its feature separates some rows. The message names it."""


class ShortPathWarning(PyAppleWarning):
    """The path is only the null model, or ends before the λ that you asked for."""


def warn(message: str, category: type[PyAppleWarning] = PyAppleWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

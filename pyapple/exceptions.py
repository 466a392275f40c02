"""pyapple's warning classes."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np


class PyAppleWarning(UserWarning):
    """The base of every warning from pyapple."""


class RDefectWarning(PyAppleWarning):
    """A defect of R's `apple` changed this result, or R would have crashed on this call.

    Each of its `defects` has a `kind`, and the `lam` or the `folds` where it showed.
    """

    defects: tuple[Any, ...] = ()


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


class OverfitWarning(PyAppleWarning):
    """A point fits the data so closely that its local false-discovery rates are too low."""


class RunawayWarning(PyAppleWarning):
    """A coefficient has no finite estimate, because its feature separates some rows. The message names it."""


class ShortPathWarning(PyAppleWarning):
    """The path is only the null model, or ends before the λ that you asked for."""


class ShiftWarning(PyAppleWarning):
    """New rows are in other units than the training rows, or at another level. The message gives both scales."""


class WeightScaleWarning(PyAppleWarning):
    """Weights that are no counts average above 1, so EBIC and standard errors count too many rows."""


class OutOfRangeWarning(PyAppleWarning):
    """A hazard is too large or too small for a float, so it shows as inf or 0."""


_collector: ContextVar[list[PyAppleWarning] | None] = ContextVar("collector", default=None)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[PyAppleWarning]]:
    """Divert this thread's warnings into a list. `warnings.catch_warnings` would take those of other threads too."""
    collected: list[PyAppleWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def warn(message: str, category: type[PyAppleWarning] = PyAppleWarning, **attributes: object) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    warning = category(message)
    vars(warning).update(attributes)
    if (collected := _collector.get()) is not None:
        collected.append(warning)
        return
    # NumPy's `errstate`, as a decorator, puts a frame of its own between two of ours.
    passed = os.path.dirname(__file__) + os.sep, inspect.getfile(np.errstate.__call__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(passed):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)

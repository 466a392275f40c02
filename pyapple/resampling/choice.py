"""The points that a cross-validation curve chooses."""

from __future__ import annotations

import numpy as np

from ..record.ebic import first_minimum
from ..record.fields import PathRecord
from ..support.arrays import Floats

_NEARLY_SEPARATED = 0.1  # of the null deviance is left
# A smooth path loses deviance no faster than λ² falls. A step that loses a tenth more than that is a jump.
_SMOOTH_POWER, _JUMP = 2, 0.9


def count_stable(fit: PathRecord) -> int:
    """How many points come before a rescaled path of classes jumps to another solution, or nearly separates them.

    From there on, the folds' models may be quite unlike the one on all rows, which tends to predict worse than they do.
    """
    if not fit.rescale or fit.classes is None:
        return fit.lambda_.size
    deviance, lams = fit.deviance, fit.lambda_
    has_jumped = deviance[1:] * lams[:-1] ** _SMOOTH_POWER < _JUMP * deviance[:-1] * lams[1:] ** _SMOOTH_POWER
    is_unstable = has_jumped | (deviance[1:] < _NEARLY_SEPARATED * fit.null_deviance)
    return 1 + int(np.argmax(np.append(is_unstable, True)))


def chosen_points(badness: Floats, se: Floats, n_stable: int) -> tuple[int, int]:
    """The best point, and the first within one standard error of it. An unstable point must win by more than that."""
    best, best_stable = first_minimum(badness), first_minimum(badness[:n_stable])
    is_close = badness <= badness[best] + np.nan_to_num(se[best])
    return best_stable if is_close[best_stable] else best, int(np.argmax(is_close))

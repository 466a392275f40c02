"""The points that a cross-validation curve chooses."""

from typing import Any, NamedTuple

import numpy as np

from ..exceptions import warn
from ..record.ebic import first_minimum
from ..record.fields import PathRecord
from ..results.fits import CVFit
from ..support.arrays import Floats, Indices

_NEARLY_SEPARATED = 0.1  # of the null deviance is left
# A smooth path loses deviance no faster than λ² falls. A step that loses a tenth more than that is a jump.
_SMOOTH_POWER, _JUMP = 2, 0.9
_TIED = 1e-12  # AUC and C are sums of fractions, which round


class Loss(NamedTuple):
    """A curve on which lower is better, with its standard errors."""

    value: Floats
    se: Floats

    def at(self, positions: Indices) -> Loss:
        return Loss(self.value[positions], self.se[positions])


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


def best_of(loss: Floats, tie_break: Floats | None = None) -> int:
    """The first minimum; or of those that tie for it, the one with the lowest `tie_break`."""
    best = first_minimum(loss)
    if tie_break is None or not (tied := np.flatnonzero(loss <= loss[best] + _TIED)).size:
        return best
    return int(tied[first_minimum(tie_break[tied])])


def chosen_points(loss: Floats, se: Floats, n_stable: int, tie_break: Loss | None = None) -> tuple[int, int]:
    """The best point, and the first within one standard error of it. An unstable point must win by more than that."""
    best = best_of(loss, tie_break and tie_break.value)
    best_stable = best_of(loss[:n_stable], tie_break and tie_break.value[:n_stable])
    is_close = loss <= loss[best] + np.nan_to_num(se[best])
    if tie_break is not None:  # where the measure cannot tell two points apart, the same rule goes on in the deviance
        is_near = tie_break.value <= tie_break.value[best] + np.nan_to_num(tie_break.se[best])
        is_close = np.where(np.abs(loss - loss[best]) <= _TIED, is_near, is_close)
    return best_stable if is_close[best_stable] else best, int(np.argmax(is_close))


def turning_point(loss: Loss, patience: int, tie_break: Loss | None = None) -> int | None:
    """The first point that is `patience` past the best so far, and over half its standard error above that."""
    value, best = np.where(np.isnan(loss.value), np.inf, loss.value).tolist(), 0
    margins = (np.nan_to_num(loss.se) / 2).tolist()
    for point in range(1, len(value)):
        is_tied = tie_break is not None and abs(value[point] - value[best]) <= _TIED
        if tie_break.value[point] < tie_break.value[best] if tie_break and is_tied else value[point] < value[best]:
            best = point
        elif point - best >= patience and value[point] > value[best] + margins[best] and not is_tied:
            return point
    return None


def warn_if_one_class(fit: CVFit, rule: str, X: Any, offset: Any) -> None:
    """The AUC sees only the order of the rows, so it can choose a model that is shrunk too far to classify."""
    if fit.measure != "auc" or fit.classes is None:
        return
    if np.unique(predicted := fit.predict(X, rule, "class", offset=offset)).size == 1:
        warn(
            f"The point that {rule!r} chose by the AUC gives every training row the class {predicted.tolist()[0]!r}. "
            "It can rank rows, but not classify them at a probability of 0.5. For that, use measure='deviance'."
        )

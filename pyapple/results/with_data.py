"""The methods of a fit that take its training data again."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..inference.supports import ebic_of_refits
from ..inference.training import Given
from ..record.ebic import ebic_of, first_minimum
from ..record.fields import PathRecord
from ..support.arguments import check_number

if TYPE_CHECKING:
    from ..inference.refitting import Refit


class _WithData(PathRecord):
    def with_ebic(
        self,
        weight: float = 1.0,
        *,
        X: Any = None,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """A copy whose `ebic`, `ebic_loc` and `which="ebic"` follow another definition of EBIC.

        `weight`, from 0 (plain BIC) to 1, multiplies the term 2 · log C(p, df). Given the training data, the
        loss is that of each support's unpenalized refit, as in the paper. The coefficients do not change.
        """
        weight = check_number("weight", weight, at_least=0, at_most=1)
        given = Given(X, y, sample_weight, offset, trials, strata)
        if is_refit := any(value is not None for value in given):
            ebic = ebic_of_refits(self, given, weight)
        elif np.isnan(self.loss).any():
            raise ValueError("This fit does not hold its losses. Give X and y, to score its refits.")
        else:
            ebic = ebic_of(self, self.loss, self.n_obs, weight)
        return dataclasses.replace(
            self, ebic=ebic, ebic_loc=first_minimum(ebic), ebic_weight=weight, ebic_refit=is_refit
        )

    def refit(
        self,
        X: Any,
        y: Any,
        which: int | str | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Refit:
        """Refit one point's features without a penalty, for a table with standard errors.

        The default point is that of `selected`. Bounds still hold, and weights count as they do for EBIC. Raises
        `ValueError` if those features separate the classes or are collinear. Families other than Cox and the
        multinomial go through statsmodels, and raise `ImportError` without the extra `stats`.
        """
        from ..inference.refitting import refit

        return refit(self, Given(X, y, sample_weight, offset, trials, strata), which)

"""The one comparison of a fit with R's answer."""

import dataclasses
import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cran.defects import LONE_ROW, ZERO_WEIGHT, Defect
from ..results.fits import CVFit, PathFit
from ..support.arrays import Floats
from ..support.console import Printable
from .answer import RAnswer, point_differences, relative_differences

TOLERANCE = 1e-8
PLATEAU_TOLERANCE = 1e-9


class Check(NamedTuple):
    quantity: str
    difference: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.difference <= self.tolerance


@dataclass(frozen=True, repr=False)
class ParityReport(Printable):
    """How a call agreed with R. It prints as a table, and is true if every check passed.

    Attributes
    ----------
    passed : bool
    checks : tuple
        Each has a `quantity`, its largest `difference`, its `tolerance`, and `passed`.
    n_compared : int
        The number of points compared. With 0, the checks say nothing about coefficients.
    notes : tuple of str
        What could not be compared, and why.
    """

    checks: tuple[Check, ...]
    n_compared: int
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def _as_text(self) -> str:
        if not self.passed:
            verdict = "pyapple DIFFERS from R"
        elif self.n_compared:
            verdict = f"pyapple agrees with R at {self.n_compared} stable point{'s' * (self.n_compared > 1)}"
        else:
            verdict = "R gives no stable point to compare"
        lines = [verdict, f"{'':32}{'difference':>11}{'allowed':>9}"] if self.checks else [verdict]
        for check in self.checks:
            outcome = "ok" if check.passed else "FAILED"
            lines.append(f"{check.quantity:32}{check.difference:11.2g}{check.tolerance:9.2g}  {outcome}")
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._as_text())}</pre>"


def compare(
    fit: PathFit | None,
    answer: RAnswer,
    X: Floats,
    X_test: Floats | None = None,
    *,
    has_warned: bool = False,
    defects: Sequence[Defect] = (),
) -> ParityReport:
    """Compare our `fit` (None if we raised an error) with R's `answer`. `defects` are those that we reported."""
    if answer.error is not None or answer.n_points == 0:
        note = f"R raised an error: {answer.error}" if answer.error else "R returned a path with no points."
        # An error that a one-ulp change of X removes is an accident of rounding, which we need not share.
        is_silent = answer.all_stable and fit is not None and not has_warned
        return ParityReport((Check("R's failure goes unreported", is_silent, 0),), 0, (note,))

    n_points = 0 if fit is None else fit.a0.size
    n_stable, is_whole, notes = answer.n_stable, answer.all_stable, []
    if not is_whole:
        notes.append(f"{n_stable} of R's {answer.n_points} points repeat under another seed and a one-ulp change.")
    ends_in_nan = any(defect.kind == ZERO_WEIGHT and not defect.folds for defect in defects)
    if ends_in_nan and answer.n_points - 1 <= n_points:
        n_stable, is_whole = min(n_stable, answer.n_points - 1), False
        notes.append("R's last point is not compared: a weight rounded to 0, and R went on with NaN.")
    missing = abs(n_points - answer.n_points) if is_whole else max(n_stable - n_points, 0)
    checks = [Check("number of points", missing, 0)]
    n_stable = min(n_stable, n_points)
    if fit is not None and n_stable:
        checks += _point_checks(fit, answer, X, n_stable)
        if is_whole and not missing:
            checks += _choice_checks(fit, _without_nan_folds(answer, defects, notes), X_test, notes)
    return ParityReport(tuple(checks), n_stable, tuple(notes))


def _without_nan_folds(answer: RAnswer, defects: Sequence[Defect], notes: list[str]) -> RAnswer:
    """A fold's point at which a weight rounded to 0 is not compared, and so neither is the `cv` that it enters."""
    kinds = {defect.kind for defect in defects if defect.folds}
    if answer.cv_stable is None or ZERO_WEIGHT not in kinds:
        return answer
    # A fold's last point fills the last slot; but the loss of a class with one row is spread over every slot.
    is_compared = answer.cv_stable & (LONE_ROW.kind not in kinds)
    is_compared[-1] = False
    notes.append("In a fold, a weight rounded to 0 and R went on with NaN.")
    return dataclasses.replace(answer, cv_stable=is_compared)


def _point_checks(fit: PathFit, answer: RAnswer, X: Floats, count: int) -> list[Check]:
    beta, r_beta = fit.beta[:, :count], answer.beta[:, :count]
    a0, r_a0 = fit.a0[:count], answer.a0[:count]
    intercepts, coefficients = point_differences(a0, beta, r_a0, r_beta, X.std(axis=0))
    checks = [
        Check("standardised coefficients", coefficients.max(), TOLERANCE),
        Check("intercepts", intercepts.max(), TOLERANCE),
        Check("λ (relative)", relative_differences(fit.lambda_[:count], answer.lambda_[:count]).max(), TOLERANCE),
        Check("supports", int(np.sum((beta != 0) != (r_beta != 0))), 0),
    ]
    if answer.ebic is not None:
        differences = relative_differences(fit.ebic[:count], answer.ebic[:count])
        checks.append(Check("EBIC (relative)", differences.max(), TOLERANCE))
    if fit.classes is not None:
        r_link = X @ r_beta + r_a0
        differs = (fit.predict(X, range(count)) > 0) != (r_link > 0)
        # With balanced classes the null model's η is 0 but for rounding, and its sign means nothing.
        checks.append(Check("predicted classes", int(np.sum(differs & (np.abs(r_link) > 1e-14))), 0))
    return checks


def _choice_checks(fit: PathFit, answer: RAnswer, X_test: Floats | None, notes: list[str]) -> list[Check]:
    ebic = fit.ebic if answer.ebic is None else answer.ebic
    checks = [_choice_check("ebic_loc", fit, fit.ebic_loc, answer.ebic_loc, ebic)]
    if X_test is not None and answer.test_link is not None and fit.classes is not None:
        differs = (fit.predict(X_test, "ebic") > 0) != (answer.test_link > 0)
        checks.append(Check("held-out classes", int(np.sum(differs & (np.abs(answer.test_link) > 1e-14))), 0))
    if isinstance(fit, CVFit) and answer.cv is not None and answer.cv_stable is not None:
        differences = relative_differences(fit.cv, answer.cv)[answer.cv_stable]
        checks.append(Check("cv (relative)", differences.max(initial=0.0), TOLERANCE))
        if answer.cv_stable.all():
            checks.append(_choice_check("cv_loc", fit, fit.cv_loc, answer.cv_loc, answer.cv))
        else:
            notes.append(f"{answer.cv_stable.sum()} of R's {answer.cv.size} cv values can be compared.")
    return checks


def _choice_check(name: str, fit: PathFit, ours: int, theirs: int | None, criterion: Floats) -> Check:
    if theirs is None or not 0 <= ours < criterion.size:
        return Check(name, np.inf, 0)
    # On an MCP plateau, rounding decides R's own choice.
    on_same_plateau = (
        fit.penalty == "MCP"
        and np.array_equal(fit.beta[:, ours] != 0, fit.beta[:, theirs] != 0)
        and relative_differences(criterion[[ours]], criterion[[theirs]])[0] <= PLATEAU_TOLERANCE
    )
    return Check(name, 0 if on_same_plateau else abs(ours - theirs), 0)

"""The calls into the solver: every path on glmnet's grid for its rows, and to glmnet's end."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exact.fitting import fit_of, warn_if_unconverged, warn_of_runaways
from ..exact.partial_path import WholePath
from ..exact.problem import Bounds, Model
from ..exact.request import Request
from ..exact.stopping import is_flat
from ..exact.subsets import Subsets, solve_subsets
from ..exact.summary.coefficients import SubsetPath
from ..exceptions import ShortPathWarning, warn
from ..inputs.dataset import Dataset
from ..model.grid import GridRequest
from ..model.points import Point
from ..record import stops
from ..results.building import warn_if_null_model
from ..results.fits import PathFit
from ..support.arrays import Floats, Mask
from ..support.progress import Progress
from ..support.workers import blas_threads
from .arguments import Call

_LEAST_ALPHA = 1e-3  # for the grid, since no λ gives a ridge's null model
_AS_INFINITE = 1e35  # times λmax: where a ridge's first point is solved
_TOO_MANY_EVER = stops.Stop(stops.MAX_NUM, "over 2·dfmax + 20 features had entered, which is glmnet's pmax")


class FoldPath(NamedTuple):
    lambda_: Floats
    kkt: Floats
    a0: Floats
    sparse_beta: Any


class _RidgeGrid(GridRequest):
    def values(self, lambda_max: float, n: int, p: int) -> Floats:
        grid = super().values(lambda_max, n, p).copy()
        grid[0] *= _AS_INFINITE
        return grid


class _Endings:
    """For the paths of one call of the solver, by their numbers."""

    def __init__(self, call: Call) -> None:
        self._rules, self._family = call.rules, call.response.family
        self._has_own_grid = call.request.grid.lam_list is None
        self._entered: dict[int, set[int]] = defaultdict(set)

    def __call__(self, path: int, explained: Sequence[float], point: Point) -> stops.Stop | None:
        rules, size = self._rules, 0
        if rules.dfmax is not None:
            features = set((point.features // np.size(point.intercept)).tolist())
            size, self._entered[path] = len(features), self._entered[path] | features
            if len(self._entered[path]) > 2 * rules.dfmax + 20 and len(explained) > 1:
                return _TOO_MANY_EVER
        if not self._has_own_grid or len(explained) < rules.mnlam:
            return None
        if rules.dfmax is not None and size > rules.dfmax:
            return stops.Stop("dfmax", f"the model grew beyond dfmax = {rules.dfmax}")
        if explained[-1] > rules.devmax:
            return stops.deviance_explained(rules.devmax, False)
        if rules.fdev and is_flat(self._family, explained, rules.fdev, least_points=rules.mnlam):
            return stops.Stop("flat", f"the deviance explained had gone flat, by fdev = {rules.fdev:g}")
        return None


def solve(call: Call, training: Sequence[Mask] | Mask = ()) -> tuple[PathFit, list[FoldPath]]:
    """The path on all rows, and that on each mask of `training` rows."""
    masks = [np.ones(call.weights.size, dtype=bool), *training]
    alike, paths = defaultdict(list), dict[int, FoldPath]()
    for number, rows in enumerate(masks):
        alike[_min_ratio(call, rows) if _can_share_request(call) else number].append(number)
    with blas_threads(1), Progress(len(training), "fold", None if len(training) else False) as bar:
        for numbers in alike.values():
            request, folds = _request_on(call, masks[numbers[0]]), [number for number in numbers if number]
            if not folds:
                whole = WholePath(call.data, request, functools.partial(_Endings(call), 0))
                whole.advance(request.grid.size)
            else:
                solved = _solve_together(call, request, [masks[number] for number in folds], 0 in numbers, bar)
                paths |= {number: _joined(call, parts) for number, parts in zip(folds, solved.stretches, strict=True)}
                whole = solved.whole if 0 in numbers else whole
        fit = fit_of(whole)
    fit = dataclasses.replace(fit, lambda_=_labels(call, fit.lambda_))
    _warn_about(fit, list(paths.values()), call)
    return fit, [paths[number] for number in sorted(paths)]


def _solve_together(call: Call, request: Request, masks: list[Mask], with_whole: bool, bar: Progress) -> Any:
    subsets = Subsets(call.data, len(masks), lambda subset: call.response.weights * masks[subset])
    ends = _Endings(call)
    return solve_subsets(call.data, request, subsets, _read, own_grids=True, ends=ends, with_whole=with_whole, bar=bar)


def _min_ratio(call: Call, rows: Mask) -> float:
    """glmnet counts rows of no weight, and columns that are constant or excluded."""
    grid = call.request.grid
    return float(dataclasses.replace(grid, n_lambda=2).values(1.0, int(rows.sum()), call.X.values.shape[1])[-1])


def _has_other_lambda_max(call: Call) -> bool:
    model, is_default = call.request.model, call.request.grid.lam_list is None
    has_zero_limit = model.bounds is not None and not np.all(model.bounds)
    has_other_units = _starts_at_infinity(call) and call.response.y.ndim > 1
    return is_default and (has_zero_limit or has_other_units or _starts_without_unpenalized(call))


def _starts_without_unpenalized(call: Call) -> bool:
    model = call.request.model
    return model.l1_ratio == 0 and not model.penalty_factor.all() and not call.is_by_covariance


def _lambda_max(call: Call, model: Model, rows: Mask) -> float:
    """glmnet's ignores the limits of penalized features, and the units of several responses. Under a ridge it also
    ignores the unpenalized features, unless R would solve by covariances."""
    factor, bounds = model.penalty_factor, model.bounds
    if bounds is not None:
        bounds = Bounds(np.where(factor == 0, bounds.lower, -np.inf), np.where(factor == 0, bounds.upper, np.inf))
    if _starts_without_unpenalized(call):
        factor = np.where(factor == 0, np.inf, factor)
    lasso = call.request._replace(model=dataclasses.replace(model, penalty_factor=factor, bounds=bounds, l1_ratio=1.0))
    path = WholePath(call.data.training(call.response.weights * rows), lasso)
    return path.tracer.lambda_max / max(model.l1_ratio, _LEAST_ALPHA)


def _starts_at_infinity(call: Call) -> bool:
    return call.request.grid.lam_list is None and call.request.model.l1_ratio < _LEAST_ALPHA


def _can_share_request(call: Call) -> bool:
    return call.exclude is None and not _has_other_lambda_max(call)


def _request_on(call: Call, rows: Mask) -> Request:
    model, grid = dataclasses.replace(call.request.model, penalty_factor=call.factors_on(rows)), call.request.grid
    if grid.lam_list is None:
        grid = (_RidgeGrid if _starts_at_infinity(call) else GridRequest)(None, grid.n_lambda, _min_ratio(call, rows))
    if _has_other_lambda_max(call):
        grid = GridRequest(grid.values(_lambda_max(call, model, rows), 0, 0), grid.n_lambda, None)
    return call.request._replace(model=model, grid=grid)


def _read(data: Dataset, request: Request, subset: int, path: SubsetPath) -> FoldPath:
    return FoldPath(path.lambda_, path.kkt, path.a0, path.sparse_beta)


def _joined(call: Call, stretches: list[FoldPath]) -> FoldPath:
    from scipy.sparse import hstack

    lams, kkt, a0, beta = zip(*stretches, strict=True)
    whole_beta = beta[0] if len(beta) == 1 else hstack(beta, format="csc")
    return FoldPath(_labels(call, np.concatenate(lams)), np.concatenate(kkt), np.concatenate(a0, axis=-1), whole_beta)


def _labels(call: Call, solved: Floats) -> Floats:
    """A ridge's first point carries the label that continues the grid."""
    return np.append(solved[0] / _AS_INFINITE, solved[1:]) if _starts_at_infinity(call) else solved


def _warn_about(fit: PathFit, folds: list[FoldPath], call: Call) -> None:
    warn_if_null_model(fit)
    warn_of_runaways(fit)
    warn_if_unconverged("The", fit.lambda_, fit.kkt, call.request.method)
    if folds:
        worst = max(folds, key=lambda path: np.nan_to_num(path.kkt, nan=np.inf).max())
        warn_if_unconverged("A fold's", worst.lambda_, worst.kkt, call.request.method)
    is_cut = call.request.grid.lam_list is not None and fit.lambda_.size < call.request.grid.size
    if is_cut or fit.stop_reason == _TOO_MANY_EVER.text:
        warn(f"The path ends after {fit.lambda_.size} values of λ, because {fit.stop_reason}.", ShortPathWarning)

"""Whether the fields in a file belong together."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...record.fields import BLENDS


def check_shapes(fields: dict[str, Any]) -> None:
    length = fields["a0"].shape[-1]
    width = fields["a0"].size // length
    p, n_times = fields["sparse_beta"].shape[0] // width, np.size(fields.get("baseline_times", ()))
    names_by_shape = [
        ((length,), ("lambda_", "lambda_solved", "kkt", "loss", "deviance", "ebic", "effective_df", "theta")),
        ((length,), ("n_iter", "cv", "cv_se", "has_refit")),
        ((p,), ("feature_sd", "feature_mean", "feature_names", "penalty_factor", "lower", "upper")),
        ((max(width, 2),), ("classes", "responses")),
        (fields["a0"].shape, ("relaxed_a0",)),
        ((len(BLENDS), length), ("cv_by_relax", "cv_se_by_relax")),
        ((n_times,), ("baseline_strata",)),
        ((n_times, length), ("baseline_log_hazard",)),
        ((len(BLENDS), n_times, length), ("relaxed_log_hazard",)),
    ]
    for shape, names in names_by_shape:
        for name in names:
            _check_shape(name, fields.get(name), shape)
    for name in ("ebic_loc", "cv_loc", "cv_1se_loc", "chosen_loc", "convex_min"):
        if not 0 <= fields.get(name, 0) < length:
            raise ValueError(f"{name} is not one of its {length} points")
    if ("relaxed_a0" in fields) != ("relaxed_beta" in fields):
        raise ValueError("it has only half of its refits")
    if (encoding := fields.get("encoding")) is not None:
        _check_shape("encoding", encoding.source, (p,))
        _check_shape("encoding's fill", encoding.fill, (p,))
        _check_shape("encoding's columns", encoding.columns, (encoding.n_columns,))
    if (groups := fields.get("feature_groups")) is not None:
        _check_shape("feature_groups", groups.of_column, (p,))
        if not np.isin(groups.of_column, np.arange(groups.names.size)).all():
            raise ValueError("feature_groups has a group without a name")


def _check_shape(name: str, values: np.ndarray | None, shape: tuple[int, ...]) -> None:
    if values is not None and values.shape != shape:
        raise ValueError(f"{name} has {values.size} values, where the rest implies {np.prod(shape)}")

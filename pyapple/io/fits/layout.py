"""What a saved fit holds.

The file is the list that R's `apple` returns, so R's functions see nothing unusual. All that R has no field for is
in the list's attribute "pyapple". Its indices start at 0.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

FORMAT_VERSION = 2
R_CLASS, OWN_CLASS, ATTRIBUTE = "apple", "pyapple", "pyapple"
R_FAMILIES = ("binomial", "poisson")

_FIELDS_BY_TYPE = {
    "floats": (
        *("lambda_solved", "kkt", "loss", "deviance", "ebic", "effective_df", "theta", "cv_se", "cv_link"),
        *("feature_sd", "penalty_factor", "lower", "upper", "baseline_times", "baseline_log_hazard"),
    ),
    "indices": ("unpenalized", "runaway", "n_iter", "folds", "baseline_strata"),
    "float": ("null_deviance", "ebic_weight", "gamma", "l1_ratio", "n_obs"),
    "index": ("cv_1se_loc", "chosen_loc", "convex_min"),
    "flag": (
        *("ebic_refit", "has_offset", "has_intercept", "has_trials"),
        *("standardize", "rescale", "theta_is_estimated"),
    ),
    "text": ("stop_reason", "stop_kind", "solver", "penalty", "measure", "ties"),
    "labels": ("feature_names", "classes", "strata_names"),
    "table": ("candidate_columns",),
}
# The fields in the attribute, with the type of each. A field that is None is left out.
EXTRA_FIELDS = {name: kind for kind, names in _FIELDS_BY_TYPE.items() for name in names}


def encode_labels(labels: np.ndarray) -> str:
    """JSON with the dtype and the values, because R's vectors cannot tell 1 from "1" in one list of names."""
    kind = labels.dtype.kind
    if kind == "S":
        values = [label.decode("latin-1") for label in labels.tolist()]
    else:
        values = (labels.astype(np.int64) if kind in "mM" else labels).tolist()
    return json.dumps({"dtype": labels.dtype.str, "values": values}, default=_plain)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)


def decode_labels(text: str) -> np.ndarray:
    stored = json.loads(text)
    dtype, values = np.dtype(stored["dtype"]), stored["values"]
    if dtype.kind == "O":  # JSON turns a tuple into a list, which NumPy would take for a row
        return np.fromiter((tuple(value) if isinstance(value, list) else value for value in values), dtype)
    return np.array([value.encode("latin-1") for value in values] if dtype.kind == "S" else values, dtype=dtype)

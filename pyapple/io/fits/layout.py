"""What a saved fit holds.

The file is R's own list of class "apple", so R's functions see nothing unusual. All that R has no field for is
in the list's attribute "pyapple". Its indices start at 0.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

FORMAT_VERSION = 1
R_CLASS, ATTRIBUTE = "apple", "pyapple"

# The fields in the attribute, with the type of each. A field that is None is left out.
EXTRA_FIELDS: dict[str, str] = {
    **dict.fromkeys(("lambda_solved", "kkt", "loss", "deviance", "ebic", "feature_sd", "cv_se"), "floats"),
    **dict.fromkeys(("unpenalized", "n_iter", "folds"), "indices"),
    **dict.fromkeys(("null_deviance", "ebic_weight", "gamma", "l1_ratio", "n_obs"), "float"),
    **dict.fromkeys(("cv_1se_loc", "chosen_loc"), "index"),
    **dict.fromkeys(("ebic_refit", "has_offset"), "flag"),
    **dict.fromkeys(("stop_reason", "stop_kind", "solver", "penalty", "measure"), "text"),
    **dict.fromkeys(("feature_names", "classes"), "labels"),
}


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
    return np.array([value.encode("latin-1") for value in values] if dtype.kind == "S" else values, dtype=dtype)

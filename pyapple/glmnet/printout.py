"""The tables that R prints for a `glmnet` and a `cv.glmnet`, digit for digit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices


def of_path(call: Mapping[str, Any], df: Indices, dev_ratio: Floats, lams: Floats) -> str:
    columns = {
        "": [str(point + 1) for point in range(df.size)],
        "Df": [str(size) for size in df],
        "%Dev": _column(np.round(100 * dev_ratio, 2) + 0.0, 5),
        "Lambda": _column(np.array([float(f"{lam:.4g}") for lam in lams]), 5),
    }
    return f"{_call('glmnet', call)}\n\n{_table(columns)}"


def of_choices(
    call: Mapping[str, Any], name: str, index: Indices, lams: Floats, cvm: Floats, cvsd: Floats, nzero: Indices
) -> str:
    columns = {
        "": ["min", "1se"],
        "Lambda": _column(lams, 4),
        "Index": [str(point + 1) for point in index],
        "Measure": _column(cvm, 4),
        "SE": _column(cvsd, 4),
        "Nonzero": [str(size) for size in nzero],
    }
    return f"{_call('cv_glmnet', call)}\n\nMeasure: {name}\n\n{_table(columns)}"


def _call(function: str, call: Mapping[str, Any]) -> str:
    arguments = [f"{name}={name if value is None else repr(value)}" for name, value in call.items()]
    return f"Call:  {function}({', '.join(arguments)})"


def _table(columns: Mapping[str, Sequence[str]]) -> str:
    padded = []
    for name, cells in columns.items():
        width = max(map(len, [name, *cells]))
        padded.append([cell.rjust(width) if name else cell.ljust(width) for cell in [name, *cells]])
    return "\n".join(map(" ".join, zip(*padded, strict=True)))


def _column(values: Floats, digits: int) -> list[str]:
    """R rounds a column to about `digits` places of its largest value, and gives all of it one format."""
    if not np.isfinite(values).all() or not values.any():
        return [f"{value:.{digits}g}" for value in values]
    values = np.round(values, max(round(digits - np.log10(np.abs(values).max())), 0)) + 0.0
    parts = [f"{abs(value):.{digits - 1}e}".split("e") for value in values]
    needed = [(max(len(mantissa.rstrip("0")) - 2, 0), int(exponent)) for mantissa, exponent in parts]
    fixed = [f"{value:.{max(0, *(places - exponent for places, exponent in needed))}f}" for value in values]
    scientific = [f"{value:.{max(places for places, _ in needed)}e}" for value in values]
    return min(fixed, scientific, key=lambda cells: max(map(len, cells)))

"""R's vectors, data frames and matrices, dense or of the Matrix package, as columns and arrays."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from ...r_objects import RItem
from ...unpacking import SizeLimit
from ..names import clean
from ..numerals import as_text
from ..table import Table, Variable
from .typed import Columns, typed_table

_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}
_DAYS_PER_UNIT = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def is_frame(item: RItem) -> bool:
    """A data frame, or Bioconductor's DataFrame."""
    return (item.is_list and "data.frame" in item.classes) or {"listData", "nrows"} <= item.attributes.keys()


def members(frame: RItem) -> list[tuple[str, RItem]]:
    return frame.attributes.get("listData", frame).members()


def axis_names(item: RItem, axis: int) -> list[str] | None:
    """The names along an axis. R's automatic row numbers are none."""
    slots = item.attributes
    if dimnames := slots.get("dimnames") or slots.get("Dimnames"):
        names = dimnames.items()[axis]
    elif axis and is_frame(item):
        return [name for name, _ in members(item)]
    elif axis or (key := "rownames" if item.is_s4 else "row.names" if is_frame(item) else "names") not in slots:
        return None
    else:
        names = slots[key]
    if names.is_null:
        return None
    texts = [as_text(cell) for cell in _variable(names).cells]
    # The numbers 1 to n are stored as c(NA, n) or c(NA, -n).
    return None if not names.is_text and len(texts) == 2 and not texts[0] else texts or None


def _variable(item: RItem) -> Variable:
    slots = item.attributes  # haven declares SPSS's missing values in them.
    if item.is_text:
        absent = item.labels("na_values") or ()
        return Variable(["" if text in absent else text for text in item.texts()])
    values = item.numbers()
    values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
    if "na_values" in slots:
        values[np.isin(values, slots["na_values"].numbers())] = np.nan
    if "na_range" in slots:
        values[values.clip(*slots["na_range"].numbers()) == values] = np.nan
    if "factor" in item.classes:
        levels = [clean(level) for level in item.labels("levels") or ()]
        cells = [levels[int(code) - 1] if 0 < code <= len(levels) else "" for code in values.tolist()]
        return Variable(cells, levels, "ordered" in item.classes)
    for name, seconds in _SECONDS_PER_UNIT.items():
        if name in item.classes:
            times = (values * seconds).astype("datetime64[s]")
            return Variable(["" if np.isnat(time) else str(time).removesuffix("T00:00:00") for time in times])
    unit = item.labels("units") if "difftime" in item.classes else None
    return Variable(values, is_logical=item.is_logical, days_per_unit=_DAYS_PER_UNIT[unit[0]] if unit else 1)


def columns(item: RItem, name: str | None = None, height: int = 0) -> Columns:
    """Of a vector, a matrix or a data frame, whose own columns may be any of the three."""
    if is_frame(item):
        sizes = item.attributes.get("nrows") or item.attributes.get("row.names")
        height = len(axis_names(item, 0) or ()) or (sizes and sizes.shape[0] and int(abs(sizes.numbers()[-1]))) or 0
        return [column for heading, member in members(item) for column in columns(member, heading, height)]
    if item.kind == "Rle" and item.attributes["lengths"].numbers().sum() == height:
        runs = item.attributes["lengths"].numbers().astype(np.intp)
        return [(name or "", _variable(item.attributes["values"]).take(np.arange(runs.size).repeat(runs).tolist()))]
    if len(item.shape) not in (1, 2):
        return [(name or "", Variable([f"<{item.kind}>"] * height, problem=f"is an R {item.kind}, not a vector"))]
    height, width = (*item.shape, 1)[:2]
    whole, names = _variable(item), axis_names(item, 1)
    if "Surv" in item.classes and (kind := item.labels("type") or ["right"])[0] not in ("right", "counting"):
        whole = replace(whole, problem=f"is a Surv of the type {kind[0]!r}, where only 'right' and 'counting' fit")
    if name is not None:
        names = [name] if width == 1 else [f"{name}.{inner}" for inner in names or range(1, width + 1)]
    return [
        (names[j] if names else f"V{j + 1}", replace(whole, cells=whole.cells[j * height : (j + 1) * height]))
        for j in range(width)
    ]


def table_of(item: RItem, source: str, limit: SizeLimit, name: str | None = None) -> Table:
    """`name` is for a vector."""
    _check_shape(item, limit)
    if not is_frame(item) and not item.shape:
        return typed_table(source, axis_names(item, 0), [], matrix_of(item, source, limit), axis_names(item, 1))
    table = typed_table(source, axis_names(item, 0), columns(item, name))
    table.has_header = len(item.shape) != 2 or axis_names(item, 1) is not None
    for heading, member in members(item) if is_frame(item) else ():
        if member.shape[1:] > (1,):
            table.groups[heading] = [at for at, text in table.headings.items() if text.startswith(f"{heading}.")]
    return table


def _check_shape(item: RItem, limit: SizeLimit) -> None:
    shapes = [part.shape for part in ([member for _, member in members(item)] if is_frame(item) else [item])]
    limit.check_shape(max((shape[0] for shape in shapes if shape), default=0), sum(prod(shape[1:]) for shape in shapes))


def matrix_of(item: RItem, source: str, limit: SizeLimit) -> Any:
    """The numbers of a matrix or a data frame, as an array that is sparse if the matrix was."""
    _check_shape(item, limit)
    if is_frame(item):
        parts = [variable.cells for _, variable in columns(item)]
        if parts and not any(isinstance(part, list) for part in parts):
            return np.array(parts).T
    elif len(item.shape) == 2 and not isinstance(cells := _variable(item).cells, list):
        return cells.reshape(item.shape, order="F")
    elif item.is_s4 and "Dim" in item.attributes:
        shape = tuple(map(int, item.attributes["Dim"].numbers()))
        limit.check_shape(shape[0], shape[1], stored=0)
        try:
            if (matrix := _matrix_class(item, shape)) is not None:
                return matrix
        except ValueError as error:
            raise ValueError(f"{source} is a damaged {item.kind} ({error}).") from error
    raise ValueError(
        f"{source} is a {item.kind} that cannot be read as numbers. In R, save as.matrix() of it, or a dgCMatrix."
    )


def _matrix_class(item: RItem, shape: tuple[int, ...]) -> Any:
    """Told apart by their slots, so that subclasses are read too."""
    slots = item.attributes
    at = {name: slots[name].numbers().astype(np.int64) for name in ("i", "j", "p", "perm") if name in slots}
    values = _variable(slots["x"]).cells if "x" in slots else np.ones(len(at.get("i", at.get("j", at.get("perm", ())))))
    if "p" in at:
        layout = sparse.csc_array if "i" in at else sparse.csr_array
        matrix = layout((values, at.get("i", at.get("j")), at["p"]), shape)
        matrix.check_format()
    elif "i" in at:
        matrix = sparse.csc_array((values, (at["i"], at["j"])), shape)
    elif "perm" in at:
        places = (np.arange(values.size), at["perm"] - 1)
        by_column = "margin" in slots and slots["margin"].numbers()[0] == 2
        matrix = sparse.csc_array((values, places[::-1] if by_column else places), shape)
    elif "uplo" in slots or "x" not in slots:
        return None
    elif "diag" in slots:
        matrix = sparse.csc_array((values, (np.arange(values.size),) * 2), shape)
    else:
        return values.reshape(shape, order="F")
    if item.labels("diag") == ["U"]:
        matrix = matrix + sparse.identity(shape[0])
    elif "uplo" in slots and "diag" not in slots:  # A symmetric matrix stores one triangle.
        matrix = matrix + sparse.triu(matrix, 1).T + sparse.tril(matrix, -1).T
    if "x" not in slots or slots["x"].is_logical:  # Repeated triplets add up, but TRUE twice is TRUE.
        matrix.data = np.minimum(matrix.data, 1)
    return sparse.csc_array(matrix)

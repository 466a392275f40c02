"""A table with categories and missing values as a matrix of numbers."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..exceptions import warn
from ..support.arguments import check_choice
from ..support.arrays import Indices
from ..support.limits import MAX_LEVELS
from .categories import (
    doubt_about,
    doubt_about_missing,
    factorized,
    holds_text,
    is_declared,
    positions_among,
    why_not_category,
)
from .columns import ColumnFinder, listed
from .encoding import Encoding
from .frames import is_pandas
from .matrix import (
    Matrix,
    MissingValue,
    NotNumbers,
    as_numeric,
    as_table,
    check_finite,
    column_as_numbers,
    copy_of,
    is_mostly_sparse,
    is_sparse,
    leaves_out_zeros,
    sparse_columns,
)
from .missing import find_missing, weight_of_missing, write_into_missing
from .preparation import Preparation
from .transforms import ACROSS_ROWS, Transform, why_not_missing
from .vectors import first_true, label_key, listing, place

_CHUNK_ENTRIES = 2**18
# Indicators are stored sparse where they would make a large table several times larger.
_GROWTH, _LARGE = 4, 2**21
_FEW_ROWS = 10  # of which each may have a level of its own by chance


def encode_table(X: Any, categorical: Any = None, missing: str = "error", steps: tuple[str, ...] = ()) -> Matrix:
    """Check X. Its categories become indicators, and under `missing="mean"` it may have missing values.

    `steps` are those of the transform that is to follow.
    """
    fills, table = check_choice("missing", missing, ("error", "mean")) == "mean", as_table(X)
    levels = {position: _levels(table, position) for position in _category_positions(table, categorical)}
    encoding = Encoding(table.feature_names, levels, np.zeros(table.values.shape[1], dtype=np.intp))
    try:
        matrix = _encoded(table, encoding, fills, steps) if levels or fills else as_numeric(table)
    except MissingValue as error:
        remedy = "To fill the missing values of X, use missing='mean'."
        raise ValueError(f"{error} {remedy} {why_not_missing(steps)}".rstrip()) from None
    except NotNumbers as error:
        if not holds_text(_column(table, error.column)):
            raise TypeError(str(error)) from None
        named = [] if categorical is None else listed("categorical", categorical)
        raise TypeError(f"{error} If it is a category, use {_naming(table, error.column, named)}.") from None
    _check_indicator_names(encoding)
    ticked = [position for position, own in levels.items() if len(own) == 1]
    if matrix.missing is not None:
        n_filled, ones = encoding.n_filled.copy(), np.ones(matrix.values.shape[0])
        n_filled[encoding.source] = counts = weight_of_missing(matrix.values, matrix.missing, ones)
        matrix = matrix._replace(encoding=replace(encoding, n_filled=n_filled))
        ticked += encoding.source[(counts > 0) & (matrix.values.sum(axis=0) == ones.size - counts)].tolist()
    _warn_of_ticked_columns(table, encoding, sorted(set(ticked)))
    return matrix


def _warn_of_ticked_columns(table: Matrix, encoding: Encoding, suspects: list[int]) -> None:
    """A form's tick box gives "yes" or 1, and otherwise a blank. Filled with its mean, such a column is constant."""
    ticked = {}
    for position in suspects:
        labels, codes = factorized(_column(table, position))
        if len(labels) == 1 and codes.min() < 0:
            ticked[position if encoding.columns is None else encoding.columns[position]] = labels[0]
    if ticked:
        name, label = next(iter(ticked.items()))
        column = f"X[{':, ' * (encoding.columns is None)}{name!r}]"
        warn(
            f"X has only one value, beside blanks, in the column{'s' * (len(ticked) > 1)} {listing(ticked)}. Blanks "
            "are missing values, so the model cannot use such a column. If a blank means 'no', keep it by filling that "
            f"in, as in {column} = {column} == {label!r}."
        )


def prepared_alike(table: Matrix, encoding: Encoding | None, transform: Transform | None) -> Matrix:
    """New rows, with the levels, the transform and the means of a fit."""
    preparation, steps = Preparation.of_fit(encoding, transform), transform.steps if transform else ()
    has_declared = is_pandas(table.values, "DataFrame") and any(map(is_declared, set(table.values.dtypes.tolist())))
    if encoding is None and has_declared:
        encoding = Encoding(table.feature_names, {}, np.zeros(table.values.shape[1], dtype=np.intp))
    try:
        X = as_numeric(table) if encoding is None else _encoded(table, encoding, encoding.fill is not None, steps)
    except NotNumbers as error:
        raise TypeError(str(error)) from None
    except MissingValue as error:
        remedy = "Fill it, or make the fit with missing='mean'."
        raise ValueError(f"{error} {remedy} {why_not_missing(steps)}".rstrip()) from None
    return preparation.apply(X)


def _check_indicator_names(encoding: Encoding) -> None:
    if not encoding.levels:
        return
    names, owners = encoding.names, dict[str, int]()
    for feature, position in zip(map(str, encoding.feature_names()), encoding.source.tolist(), strict=True):  # type: ignore[arg-type]
        if names[first := owners.setdefault(feature, position)] != names[position]:
            one, other = (
                f"{'a level of the category in ' * (own in encoding.levels)}{place('column', own, names)}"
                for own in (first, position)
            )
            raise ValueError(f"Two coefficients would be called {feature!r}: {one}, and {other}. Rename one column.")


def _category_positions(table: Matrix, categorical: Any) -> list[int]:
    keys = [] if categorical is None else listed("categorical", categorical)
    is_auto = [isinstance(key, str) and key == "auto" for key in keys]
    named = [key for key, applies in zip(keys, is_auto, strict=True) if not applies]
    positions = set(ColumnFinder.of(table).find("categorical", named).tolist()) if named else set()
    kinds = _kinds(table)
    positions.update(np.flatnonzero(kinds == "declared").tolist())
    for position in np.flatnonzero(kinds == "other").tolist() if any(is_auto) else ():
        if position not in positions and holds_text(column := _column(table, position)):
            if reason := why_not_category(column):
                raise TypeError(
                    f"X's {place('column', position, table.feature_names)} {reason}, so it is not taken for a "
                    f"category. Drop it, or make it numeric; or if it is one, use {_naming(table, position, keys)}."
                )
            positions.add(position)
    return sorted(positions)


def _naming(table: Matrix, position: int, others: Any = ()) -> str:
    return f"categorical={[*others, position if table.feature_names is None else table.feature_names[position]]!r}"


def _levels(table: Matrix, position: int) -> tuple[Any, ...]:
    column, name = _column(table, position), place("column", position, table.feature_names)
    try:
        levels, codes = factorized(column)
    except TypeError as error:
        raise TypeError(f"X's {name} cannot be a category, because it holds an {error}.") from None
    if _FEW_ROWS < len(levels) == np.count_nonzero(codes >= 0):
        raise ValueError(
            f"X's {name} is a category with a level for each row, so it identifies them. Drop it, or make it the index."
        )
    if len(levels) > MAX_LEVELS:
        raise ValueError(
            f"X's {name} has {len(levels):,} levels, and the limit is {MAX_LEVELS:,}. Merge the rare ones, or give "
            "sparse indicators as columns of their own, which are then selected one by one."
        )
    if not is_declared(column.dtype) and (doubt := doubt_about(levels)):
        warn(f"X's {name} has {doubt}.")
    return tuple(levels)


def _kinds(table: Matrix) -> np.ndarray:
    """How each column is stored: "numeric", "sparse", "declared" or "other"."""

    def kind(dtype: Any) -> str:
        if is_declared(dtype):
            return "declared"
        return "sparse" if leaves_out_zeros(dtype) else "numeric" if dtype.kind in "biuf" else "other"

    if not is_pandas(table.values, "DataFrame"):
        return np.full(table.values.shape[1], kind(table.values.dtype), dtype="U8")
    dtypes = table.values.dtypes.tolist()
    known = {dtype: kind(dtype) for dtype in set(dtypes)}
    return np.array([known[dtype] for dtype in dtypes], dtype="U8")


def _column(table: Matrix, position: int) -> Any:
    if is_pandas(table.values, "DataFrame"):
        return table.values.iloc[:, position].array
    return table.values[:, [position]].toarray()[:, 0] if is_sparse(table.values) else table.values[:, position]


def _encoded(table: Matrix, encoding: Encoding, keeps_missing: bool, steps: tuple[str, ...]) -> Matrix:
    """With 0 for the missing values."""
    is_ready = not (encoding.levels or is_pandas(table.values, "DataFrame")) and table.values.dtype.kind in "biuf"
    values = table.values if is_ready else _assembled(table, encoding, keeps_missing, steps)
    if (missing := find_missing(values) if keeps_missing else None) is not None:
        values = copy_of(values) if is_ready else values
        write_into_missing(values, missing, np.zeros(values.shape[1]))
    matrix = Matrix(values, encoding.feature_names(), table.row_labels, encoding, missing, table.positions)
    check_finite(matrix)
    return matrix


def _assembled(table: Matrix, encoding: Encoding, keeps_missing: bool, steps: tuple[str, ...]) -> Any:
    """A new matrix, with NaN for the missing values."""
    from scipy.sparse import csc_array, hstack

    (n, n_columns), width, kinds = table.values.shape, int(encoding.widths.sum()), _kinds(table)
    if width == 0:
        raise ValueError("X has no feature: each of its columns is a category with one level at most.")
    pieces = _pieces(table, kinds, encoding, keeps_missing)
    was_sparse = is_sparse(table.values) or ((kinds == "sparse").any() and is_mostly_sparse(table.values.dtypes))
    if was_sparse or (width > _GROWTH * n_columns and n * width > _LARGE and set(steps).isdisjoint(ACROSS_ROWS)):
        return csc_array(hstack([csc_array(piece, dtype=np.float64) for piece in pieces], format="csc"))
    values, start = np.empty((n, width), order="F"), 0
    for piece in pieces:
        values[:, start : start + piece.shape[1]] = piece.toarray() if is_sparse(piece) else piece
        start += piece.shape[1]
    return values


def _pieces(table: Matrix, kinds: np.ndarray, encoding: Encoding, keeps_missing: bool) -> Iterator[Any]:
    """The encoded columns, from left to right. Neighbouring numbers go together, since pandas is slow by column."""
    values, n = table.values, table.values.shape[0]
    kinds[list(encoding.levels)] = "category"
    edges = [0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist(), kinds.size]
    step = kinds.size if is_sparse(values) else 1 + _CHUNK_ENTRIES // n
    for start, stop in itertools.pairwise(edges):
        if kinds[start] == "declared":
            for position in range(start, stop):  # it held numbers when the fit was made
                labels, codes = factorized(_column(table, position))
                numbers = np.array([*map(label_key, labels), None], dtype=object)[codes]
                yield column_as_numbers(table, position, numbers, keeps_missing)[:, None]
        elif kinds[start] == "category":
            for position in range(start, stop):
                levels = encoding.levels[position]
                yield _indicators(_codes(table, position, levels, keeps_missing), max(len(levels) - 1, 0))
        elif kinds[start] == "other":
            for position in range(start, stop):
                yield column_as_numbers(table, position, _column(table, position), keeps_missing)[:, None]
        elif kinds[start] == "sparse":
            yield sparse_columns(
                table, (part.array for _, part in values.iloc[:, start:stop].items()), (n, stop - start)
            )
        else:
            for part in (slice(first, min(first + step, stop)) for first in range(start, stop, step)):
                is_frame = is_pandas(values, "DataFrame")
                yield values.iloc[:, part].to_numpy(np.float64, na_value=np.nan) if is_frame else values[:, part]


def _codes(table: Matrix, position: int, levels: tuple[Any, ...], keeps_missing: bool) -> Indices:
    """Each row's position among `levels`, or -1 for a missing value."""
    labels, own = factorized(_column(table, position))
    codes = np.append(positions_among(labels, levels, f"X's {table.column(position)}"), -1)[own]
    if levels and (row := first_true((codes < 0) & (own >= 0))) is not None:
        raise ValueError(
            f"X has the new level {labels[own[row]]!r} at {table.cell(row, position)}. The fit's levels are "
            f"{listing(levels)}. Give it one of those{', or make it a missing value' * keeps_missing}."
        )
    if (row := first_true(own < 0)) is not None:
        found, doubt = f"X has a missing value at {table.cell(row, position)}.", doubt_about_missing(labels, levels)
        if not keeps_missing:
            raise MissingValue(found + doubt)
        if doubt:
            warn(f"{found} It got the training mean.{doubt}")
    return codes


def _indicators(codes: Indices, width: int) -> Any:
    from scipy.sparse import csc_array

    known, missing = np.flatnonzero(codes > 0), np.flatnonzero(codes < 0)
    rows = np.append(known, missing.repeat(width)).astype(np.int32)
    columns = np.append(codes[known] - 1, np.tile(np.arange(width), missing.size)).astype(np.int32)
    entries = np.append(np.ones(known.size), np.full(missing.size * width, np.nan))
    return csc_array((entries, (rows, columns)), shape=(codes.size, width))

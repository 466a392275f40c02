"""The numbers in records of delimited text, parsed by pandas block by block."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..numerals import Notation
from ..table import TextAmongNumbers, parse_column

# As a table, pandas pays for every column of every block; as a stream, it is fastest within the cache.
_BLOCK_CELLS = 1_000_000
_MIN_BLOCK_ROWS = 125
_STREAM_CELLS = 250_000
_MAX_THREADS = 4
_UNUSED_SEPARATOR = "\x1f"


class Record(NamedTuple):
    row: int
    text: bytes
    width: int
    quotes_separator: bool


def parse_records(records: list[Record], columns: Sequence[int], separator: bytes, notation: Notation) -> NDArray:
    """The float64 values in `columns`. Raises `TextAmongNumbers`."""
    ascending = sorted(columns)
    values = np.empty((len(records), len(columns)))
    step = max(_MIN_BLOCK_ROWS, _BLOCK_CELLS // records[0].width)

    def fill(start: int) -> None:
        block, out = records[start : start + step], values[start : start + step]
        if not _fill_as_stream(out, block, ascending, separator, notation):
            _fill_as_table(out, block, ascending, separator, notation)

    # pandas parses without the GIL. It also swaps the warning filters, which threads could leave swapped.
    with warnings.catch_warnings(), ThreadPoolExecutor(min(_MAX_THREADS, os.cpu_count() or 1)) as pool:
        list(pool.map(fill, range(0, len(records), step)))
    return values if ascending == list(columns) else values[:, np.searchsorted(ascending, columns)]


def _read_csv(text: bytes, notation: Notation, **layout: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(text),
        header=None,
        decimal=notation.decimal,
        na_values=["", *notation.missing],
        keep_default_na=False,
        skipinitialspace=b" " in text,  # It slows the parser.
        skip_blank_lines=False,
        low_memory=False,
        **layout,
    )


def _fill_as_stream(
    out: NDArray, records: list[Record], columns: list[int], separator: bytes, notation: Notation
) -> bool:
    """The fast way for adjacent columns of plain numbers: one long column, with a line per cell."""
    first, end = columns[0], columns[-1] + 1
    if end - first != len(columns) or any(record.quotes_separator for record in records):
        return False
    step = max(1, _STREAM_CELLS // len(columns))
    for start in range(0, len(records), step):
        spans = [
            record.text.rsplit(separator, record.width - end)[0].split(separator, first)[-1]
            for record in records[start : start + step]
        ]
        text = separator.join([*spans, b""])
        if _UNUSED_SEPARATOR.encode() in text:
            return False
        stream = _read_csv(text, notation, sep=_UNUSED_SEPARATOR, lineterminator=separator.decode(), names=[0])[0]
        if stream.dtype.kind not in "fiu" or len(stream) != len(spans) * len(columns):
            return False
        out[start : start + step] = stream.to_numpy().reshape(len(spans), -1)
    return True


def _fill_as_table(
    out: NDArray, records: list[Record], columns: list[int], separator: bytes, notation: Notation
) -> None:
    width = max(record.width for record in records)
    text = b"\n".join(record.text + separator * (width - record.width) for record in records)
    frame = _read_csv(text, notation, sep=separator.decode(), usecols=columns)
    is_numeric = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])
    out[:, is_numeric] = frame.loc[:, is_numeric].to_numpy(np.float64)
    # What pandas does not take for numbers gets a second, slower look.
    rows = [record.row for record in records]
    first_rows = {}
    for position in np.flatnonzero(~is_numeric):
        cells = [cell if isinstance(cell, float) else str(cell) for cell in frame.iloc[:, position].tolist()]
        parsed = parse_column(cells, rows, notation)
        if isinstance(parsed, int):
            first_rows[columns[position]] = parsed
            if len(first_rows) == TextAmongNumbers.ENOUGH_COLUMNS:
                break
        else:
            out[:, position] = parsed
    if first_rows:
        raise TextAmongNumbers(first_rows)

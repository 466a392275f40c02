"""Delimited text, divided into records and cells. Its numbers are parsed by pandas, block by block."""

import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..numerals import Cell, Notation
from ..options import ReadRequest
from ..table import Sheet, parse_column

# As a table, pandas pays for every column of every block; as a stream, it is fastest within the cache.
_BLOCK_CELLS, _MIN_BLOCK_ROWS, _STREAM_CELLS = 1_000_000, 125, 250_000
_MAX_THREADS = 4
_UNUSED_SEPARATOR = "\x1f"
_SEPARATORS = (b"\t", b";", b",", b"|")
_QUOTED = re.compile(rb'"[^"]*"')
_EXCEL_HINT = re.compile(rb'"?sep=([\t;,|])"?[\t;,| ]*', re.IGNORECASE)


def detect_separator(lines: list[bytes]) -> str:
    """The separator that divides the most lines into the same number of cells."""
    filled = [line for line in lines[:1000] if line.strip() and not line.startswith(b"#")]
    # The prose in GEO's preamble would mislead, but its first key shows the separator.
    if filled and (key := re.match(rb'"?!(?:Series|Sample)_\w+"?([\t;,])', filled[0])):
        return key[1].decode()
    sample = [_QUOTED.sub(b"q", line) for line in filled[:60]]

    def even_lines(separator: bytes) -> int:
        counts = Counter(line.count(separator) for line in sample if separator in line)
        # R's header is one cell short.
        return max((counts[count] + min(counts[count - 1], 1) for count in counts), default=0)

    best = max(_SEPARATORS, key=even_lines)
    # Spaces also stand in titles and labels, so they are the last resort, unless they part quoted names.
    has_quoted_header = bool(filled) and re.fullmatch(rb'"[^"]*"( "[^"]*")+', filled[0])
    if has_quoted_header or even_lines(best) <= min(1, len(sample) - 1) < even_lines(b" "):
        return " "
    return best.decode()


class DelimitedSheet(Sheet):
    """The records of a text file, unsplit: a table of 25 million cells has no room for a string each."""

    def __init__(self, lines: list[bytes], request: ReadRequest) -> None:
        self.source, separator, start = str(request.path), request.separator, max(0, (request.header_line or 0) - 1)
        if start < len(lines) and (hint := _EXCEL_HINT.fullmatch(lines[start])):
            separator, start = separator or hint[1].decode(), start + 1
        self._written_separator = separator or detect_separator(lines[start : start + 1000])
        # Runs of spaces become single tabs, so that all else is the same for every separator.
        self._separator = self._written_separator.replace(" ", "\t").encode()
        self.usual_decimal = "," if self._separator == b";" else "."
        self._harmless_quotes = re.compile(
            rb'(?:[^"]*+"[^"%b]*+")*+[^"]*+' % re.escape(self._written_separator.encode())
        )
        self._records: list[bytes] = []
        self._needs_csv: set[int] = set()
        self.line_numbers, self.widths, self.extents = [], [], []
        while start < len(lines):
            start += self._add_record(lines, start)
        request.limit.check_shape(len(self.widths), max(self.widths, default=0), sum(self.widths))

    def _add_record(self, lines: list[bytes], start: int) -> int:
        """Take the record that begins at `start`, and return how many lines it spans."""
        record, span = lines[start], 1
        needs_csv = not self._harmless_quotes.fullmatch(record, 0, record.rfind(b'"') + 1)
        if needs_csv:
            cells, span = self._split_quoted(lines, start)
            rewritten = io.StringIO()
            csv.writer(rewritten, delimiter=self._separator.decode()).writerow(cells)
            record = rewritten.getvalue().removesuffix("\r\n").encode()
            width = len(cells)
            extent = next((end for end in range(width, 0, -1) if cells[end - 1].strip()), 0)
        else:
            if self._written_separator == " ":
                record = b"\t".join(record.split())
            width = record.count(self._separator) + 1
            end = len(record.rstrip(b' \t"' + self._separator))
            extent = width - record.count(self._separator, end) if end else 0
        if extent:
            if needs_csv:
                self._needs_csv.add(len(self._records))
            self._records.append(record)
            self.line_numbers.append(start + 1)
            self.widths.append(width)
            self.extents.append(extent)
        return span

    def _split_quoted(self, lines: list[bytes], start: int) -> tuple[list[str], int]:
        separator = self._written_separator
        # One line more than the file has, so that a quotation left open shows in the count.
        rest = (b"".join(lines[at : at + 1]).decode() + "\n" for at in range(start, len(lines) + 1))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        try:
            cells = next(reader)
            # Two stray quotes would swallow the rows between them.
            swallowed = any("\n" in cell and cell.count(separator) >= max(2, len(cells) - 1) for cell in cells)
            if start + reader.line_num <= len(lines) and not swallowed:
                return cells, reader.line_num
        except csv.Error:
            pass
        if lines[start].startswith((b"#", b"!")):
            return lines[start].decode().split(separator), 1
        raise ValueError(
            f'{self.source}, line {start + 1}: a quotation mark (") opens and is not closed in its cell. '
            "Remove or close it."
        )

    def _split(self, record: bytes) -> list[str]:
        text, separator = record.decode(), self._separator.decode()
        if '"' in text:
            try:
                return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"{self.source} is not a table: {error}.") from None
        return text.split(separator)

    def row(self, row: int) -> list[Cell]:
        return list(self._split(self._records[row]))

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        return [self._cell(row, column) for row in rows]

    def _cell(self, row: int, column: int) -> str:
        record, after = self._records[row], self.widths[row] - column
        if after <= 0:
            return ""
        if row in self._needs_csv:
            return self._split(record)[column]
        if column < after:
            cell = record.split(self._separator, column + 1)[column]
        else:
            cell = record.rsplit(self._separator, after)[-after]
        if cell.count(b'"') == 2 and cell[0] == cell[-1] == ord('"'):
            return cell[1:-1].decode()
        return self._split(cell)[0]

    def place(self, row: int, column: int | None = None) -> str:
        line = f"line {self.line_numbers[row]}"
        return line if column is None else f"{line}, column {column + 1}"

    def numbers(self, rows: Sequence[int], columns: Sequence[int], notation: Notation) -> NDArray:
        ascending = sorted(columns)
        values = np.empty((len(rows), len(columns)))
        step = max(_MIN_BLOCK_ROWS, _BLOCK_CELLS // self.widths[rows[0]])

        def fill(start: int) -> None:
            block, out = rows[start : start + step], values[start : start + step]
            if not self._fill_as_stream(out, block, ascending, notation):
                self._fill_as_table(out, block, ascending, notation)

        # pandas parses without the GIL. It also swaps the warning filters, which threads could leave swapped.
        with warnings.catch_warnings(), ThreadPoolExecutor(min(_MAX_THREADS, os.cpu_count() or 1)) as pool:
            list(pool.map(fill, range(0, len(rows), step)))
        return values if ascending == list(columns) else values[:, np.searchsorted(ascending, columns)]

    def _fill_as_stream(self, out: NDArray, rows: Sequence[int], columns: list[int], notation: Notation) -> bool:
        """The fast way for adjacent columns of plain numbers: one long column, with a line per cell."""
        first, end, separator = columns[0], columns[-1] + 1, self._separator
        if end - first != len(columns) or not self._needs_csv.isdisjoint(rows):
            return False
        step = max(1, _STREAM_CELLS // len(columns))
        for start in range(0, len(rows), step):
            spans = [
                self._records[row].rsplit(separator, self.widths[row] - end)[0].split(separator, first)[-1]
                for row in rows[start : start + step]
            ]
            text = separator.join([*spans, b""])
            if _UNUSED_SEPARATOR.encode() in text:
                return False
            stream = _read_csv(text, notation, sep=_UNUSED_SEPARATOR, lineterminator=separator.decode(), names=[0])[0]
            if stream.dtype.kind not in "fiu" or len(stream) != len(spans) * len(columns):
                return False
            out[start : start + step] = stream.to_numpy().reshape(len(spans), -1)
        return True

    def _fill_as_table(self, out: NDArray, rows: Sequence[int], columns: list[int], notation: Notation) -> None:
        width = max(self.widths[row] for row in rows)
        text = b"\n".join(self._records[row] + self._separator * (width - self.widths[row]) for row in rows)
        frame = _read_csv(text, notation, sep=self._separator.decode(), usecols=columns)
        is_numeric = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])
        out[:, is_numeric] = frame.loc[:, is_numeric].to_numpy(np.float64)
        # What pandas does not take for numbers gets a second, slower look.
        for position in np.flatnonzero(~is_numeric):
            cells = [cell if isinstance(cell, float) else str(cell) for cell in frame.iloc[:, position].tolist()]
            out[:, position] = parse_column(cells, rows, columns[position], notation)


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

"""GEO series matrices and GCT files: tables with a preamble that describes the samples."""

from __future__ import annotations

from .headers import table_below
from .names import clean
from .numerals import Cell
from .options import Request
from .table import Sheet, Table, Variable

_GEO_BEGIN = "!series_matrix_table_begin"
_GEO_END = "!series_matrix_table_end"


def geo_table(sheet: Sheet, request: Request) -> Table:
    """The values of a series matrix, with its !Sample lines as annotations."""
    keys = [key.lower() for key in sheet.texts(0, range(len(sheet.widths)))]
    for marker in (_GEO_BEGIN, _GEO_END):
        if marker not in keys:
            raise ValueError(f"{sheet.source} lacks the line {marker}: it is truncated, or no series matrix.")
    header, end = keys.index(_GEO_BEGIN) + 1, keys.index(_GEO_END)
    if request.is_sample_sheet:
        table = Table(sheet, [], {})
    elif end > header + 1:
        table = table_below(sheet, header, range(header + 1, end))
    else:
        raise ValueError(
            f"{sheet.source} describes samples but holds no values, as is usual for sequencing. Read the "
            f"series' supplementary file, with response_file={sheet.source!r}."
        )
    table.is_expression_format = True
    samples = sheet.row_texts(header)[1:]
    lines = [sheet.row_texts(row) for row in range(header) if keys[row].startswith("!sample_")]
    # The preamble's own order counts, in case the table's columns have been moved since.
    accessions = next((line[1:] for line in lines if line[0].lower() == "!sample_geo_accession"), samples)
    for name, cells in _geo_fields(lines, len(accessions)).items():
        table.annotations[name] = Variable(cells, samples=accessions)
    return table


def _geo_fields(lines: list[list[str]], sample_count: int) -> dict[str, list[Cell]]:
    """Characteristics by key, then the other fields. A key need not be on the same line for every sample."""
    characteristics: dict[str, list[Cell]] = {}
    fields: dict[str, list[Cell]] = {}
    for heading, *texts in lines:
        field = heading[len("!Sample_") :]
        for sample, text in enumerate(texts[:sample_count]):
            key, colon, value = text.partition(":")
            if field.startswith("characteristics") and colon:
                _store(characteristics, clean(key) + ":ch2" * field.endswith("ch2"), sample, value, sample_count)
            elif text:
                _store(fields, field, sample, text, sample_count)
    return characteristics | {name: cells for name, cells in fields.items() if name not in characteristics}


def _store(fields: dict[str, list[Cell]], name: str, sample: int, value: str, sample_count: int) -> None:
    """A field that a sample has several times becomes name, name.1, name.2, as in R."""
    numbered, copies = name, 0
    while numbered in fields and fields[numbered][sample]:
        copies += 1
        numbered = f"{name}.{copies}"
    if numbered not in fields:
        fields[numbered] = [""] * sample_count
    fields[numbered][sample] = value


def gct_table(sheet: Sheet) -> Table:
    """The values of a GCT file, with the metadata rows of version 1.3 as annotations."""
    version = sheet.row_texts(0)[0]
    sizes = " ".join(sheet.row_texts(1)).split() if len(sheet.widths) > 2 else []
    if version == "#1.2" and len(sizes) == 2:
        sizes += ["1", "0"]
    if len(sizes) != 4 or not all(size.isdecimal() for size in sizes):
        raise ValueError(f"{sheet.source} begins as GCT {version[1:]}, but the sizes and table do not follow.")
    genes, samples, gene_fields, sample_fields = map(int, sizes)
    table = table_below(sheet, 2, range(3, len(sheet.widths)))
    table.is_expression_format = True
    table.descriptions = {column for column in table.headings if 0 < column <= gene_fields}
    columns = [column for column in table.headings if column > gene_fields]
    metadata, table.rows = table.rows[:sample_fields], table.rows[sample_fields:]
    if (len(table.rows), len(columns)) != (genes, samples):
        raise ValueError(
            f"{sheet.source}, {sheet.place(1)} declares {genes:,} genes by {samples:,} samples, but the "
            f"table is {len(table.rows):,} by {len(columns):,}. The file is truncated, or that line is wrong."
        )
    for row in metadata:
        table.annotations.setdefault(sheet.texts(0, [row])[0], Variable(sheet.cells(row, columns)))
    return table

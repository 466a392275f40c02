"""Recognising a file's format by its content, since names such as .xls and .txt often mislead."""

from __future__ import annotations

import re

from .delimited import DelimitedSheet
from .expression_formats import gct_table, geo_table
from .headers import find_table
from .options import Request
from .r_tables import read_r_table
from .source import read_bytes, text_lines
from .table import Sheet, Table
from .workbook import read_worksheet

_R_MAGIC = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n[\0\2\3]\0\0[\0\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n")
_GEO_START = re.compile(r'\s*"?!(series|sample)_', re.IGNORECASE)
_GCT_START = re.compile(r'\s*"?#1\.[23]"?[\s,;]*$')
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as plain xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or save it with gzip compression",
    b"<!DOCTYPE": "a web page, perhaps from a failed download",
    b"<!doctype": "a web page, perhaps from a failed download",
}


def open_table(request: Request) -> Table:
    data = read_bytes(request)
    for magic, description in _UNREADABLE.items():
        if data.startswith(magic):
            raise ValueError(f"{request.path} is {description}.")
    if _R_MAGIC.match(data):
        _refuse_options(request, "an R file", "sheet", "header_line", "separator")
        return read_r_table(data, request)
    sheet: Sheet
    if data.startswith(b"PK\x03\x04"):
        _refuse_options(request, "a workbook", "r_object", "separator")
        sheet = read_worksheet(data, request)
    else:
        _refuse_options(request, "a text file", "sheet", "r_object")
        lines = text_lines(data, request)
        del data
        sheet = DelimitedSheet(lines, request, request.separator or _format_separator(lines), _start(request))
    first_cell = sheet.texts(0, [0])[0] if sheet.widths and request.header_line is None else ""
    if _GEO_START.match(first_cell):
        return geo_table(sheet, request)
    if _GCT_START.match(first_cell):
        return gct_table(sheet)
    return find_table(sheet, request)


def _start(request: Request) -> int:
    return max(0, (request.header_line or 0) - 1)


def _format_separator(lines: list[bytes]) -> str | None:
    """The prose in GEO's preamble would mislead detection, but its first key shows the separator."""
    found = re.match(rb'"?!(?:Series|Sample)_\w+"?([\t;,])', next(filter(None, lines), b""))
    return found[1].decode() if found else None


def _refuse_options(request: Request, kind: str, *options: str) -> None:
    for option in options:
        value = getattr(request, option)
        if value is not None and not request.is_sample_sheet:
            raise ValueError(f"{option}={value!r} does not apply to {request.path}, which is {kind}.")

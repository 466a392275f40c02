"""Telling the column that names the rows from the columns that hold measurements."""

import re

import numpy as np
from numpy.typing import NDArray

from .names import find_one, fold, listing
from .numerals import MISSING_NUMBERS, TRUTH_VALUES, is_number
from .options import ReadRequest
from .table import Table

_GENE = r"(gene|probe(.?set)?|entrez(.?gene)?|ensembl(.?gene)?|transcript|feature|symbol|hugo|id.ref)"
_SAMPLE = r"(sample|patient|subject|case(?=.?(id|no))|specimen|barcode|accession|index|row|name|id)"
_SUFFIX = r"s?(.?(id|name|no|nr|number|symbol|code)s?\.?)?"
_GENE_HEADING = re.compile(_GENE + _SUFFIX, re.IGNORECASE)
_ID_HEADING = re.compile(rf"(?!IDS$|Ids$)(?i:({_GENE}|{_SAMPLE}){_SUFFIX}|.*[ ._-]id)|.*[a-z]I[dD]")
_PLURAL = re.compile(rf"(?!id)({_GENE}|{_SAMPLE})s", re.IGNORECASE)
# These are only reported, since some may be measurements. BID and MID are genes, as is IDS above.
_COUNTER_HEADING = re.compile(
    r"#|idx|no\.?|nr\.?|obs|seqn|mrn|usubjid|[pu]id|.*[ ._]idx"
    r"|(row|rec(ord)?|serial|subj|pat|pt|obs)[ ._]?(id|no|nr|num|number|idx|index|names)\.?",
    re.IGNORECASE,
)
_RUN_ON_ID = re.compile(r"[A-Za-z][a-z]*id|[A-Z]{3,}ID|.*[ ._](?i:no|nr|number)\.?")
# What R, readr and pandas call the column of row names after a round trip through CSV.
_PLACEHOLDER = re.compile(r"X(\.\d)?|\.\.\.1|Unnamed: 0(\.\d)?")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|may|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}([- ]\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d( .*)?|\d\d?([/.])\d\d?[/.]\d{{4}}",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?total|sum|mean|average|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)", re.I)
_GENE_PROPERTY = re.compile("start|end|length", re.IGNORECASE)
_NOT_NAMES = {"", *map(fold, MISSING_NUMBERS), *TRUTH_VALUES}


def names_identifiers(heading: str) -> bool:
    return bool(_ID_HEADING.fullmatch(heading))


def find_id_column(table: Table, columns: list[int], request: ReadRequest) -> tuple[int | None, list[int]]:
    """The column that names the rows, if any, and the others of `columns` that may hold data."""
    headings, grid = table.headings, table.grid
    # Features may have any name, but one that was asked for is no identifier.
    wanted = set() if request.genes_in_rows else {*(request.features or ()), *request.categorical}
    wanted |= {name for name in headings.values() if request.levels and fold(name) in request.levels}
    row_labels = columns[:1] if columns[:1] == list(headings)[:1] and not headings[columns[0]] else []
    row_numbers = [
        column
        for column in columns[:3]
        if (column in row_labels or _PLACEHOLDER.fullmatch(headings[column]))
        and headings[column] not in wanted
        and all(are_row_numbers(grid.texts(column, rows)) for rows in (table.rows[:1], table.rows))
    ]
    rest = [column for column in columns if column not in row_numbers and column not in row_labels]
    if request.id_column is False:
        return None, rest
    if request.id_column is not None:
        chosen = find_one("id_column", request.id_column, table.source, headings)
        return chosen, [column for column in rest if column != chosen and (column or not table.is_expression_format)]
    labels = {column: grid.texts(column, table.rows) for column in row_labels if column not in row_numbers}
    must_be_sure = request.features is None or request.response_file is not None
    # Whole numbers may be what sorting or filtering left of a frame's row numbers.
    if labels and (
        request.genes_in_rows or not (must_be_sure and all(map(str.isdigit, *labels.values(), strict=False)))
    ):
        return row_labels[0], rest
    if table.is_expression_format:
        return (None, rest) if row_labels else (0, [column for column in rest if column])
    candidates = [column for column in rest if headings[column] not in wanted]
    named = [column for column in candidates[:50] + candidates[-50:] if names_identifiers(headings[column])]
    # Beside the wanted features, the first column may well be a response.
    found: dict[int, list[str]] = {}
    first_column = [] if labels else candidates[:1]
    for column in (
        named + first_column if request.features is not None and not request.genes_in_rows else first_column + named
    ):
        texts = grid.texts(column, table.rows)
        is_grouping = column != candidates[0] and 2 * len(set(texts)) <= len(texts)
        is_grouping |= not (must_be_sure or request.genes_in_rows or column in named) and len(set(texts)) < len(texts)
        # Further in, whole numbers that are headed "patients" or "genes" count them.
        is_count = column != candidates[0] and texts[0].isdigit() and _PLURAL.fullmatch(headings[column])
        if not (is_grouping or is_count) and _are_names(texts, headings[column], request):
            found[column] = texts
    found |= labels
    numbered = [headings[at] for at, texts in found.items() if all(map(str.isdigit, texts))]
    if len(numbered) == len(found) > 1 and must_be_sure:
        first, second = numbered[:2]
        raise ValueError(
            f"{table.source}: both {first!r} and {second!r} could name the rows. Set id_column={first!r} "
            f"{request.dropping(second)}, or id_column={second!r} {request.dropping(first)}."
        )
    first_found = next(iter(found), None)
    return first_found, [column for column in rest if column != first_found]


def are_row_numbers(texts: list[str]) -> bool:
    start = 0 if texts[0] == "0" else 1
    return all(text == str(number) for number, text in enumerate(texts, start))


def _are_names(texts: list[str], heading: str, request: ReadRequest) -> bool:
    sample = texts[:: max(1, len(texts) // 500)]
    filled = [text for text in sample if fold(text) not in _NOT_NAMES]
    is_headed = names_identifiers(heading)
    if 2 * sum(map(is_number, filled)) < len(filled):
        # Text that mostly repeats is a grouping, such as sex or batch.
        return is_headed or request.genes_in_rows or 2 * len(set(filled)) > len(filled)
    whole = [text for text in filled if is_number(text)]
    if not whole or not all(text.isdigit() for text in whole):
        return False
    distinct = len(set(filled)) == len(filled)
    return is_headed or (distinct and any(len(text) > 1 and text.startswith("0") for text in whole))


def note_identifiers(table: Table, columns: list[int], values: NDArray, has_names: bool, request: ReadRequest) -> None:
    """Report columns that were kept as data, with these `values`, but look like identifiers."""
    guess_first = request.id_column is None and not has_names and not table.is_expression_format
    for at in dict.fromkeys([*range(len(columns))[:50], *range(len(columns))[-50:]]):
        heading, numbers = table.headings[columns[at]], values[:, at]
        if not (np.isfinite(numbers).all() and (numbers % 1 == 0).all()) or (request.id_column is False and at == 0):
            continue
        steps, is_distinct = np.diff(numbers), np.unique(numbers).size == numbers.size
        is_suspect = names_identifiers(heading) and not _PLURAL.fullmatch(heading)
        is_suspect |= bool(_COUNTER_HEADING.fullmatch(heading))
        if numbers.size >= 10 and is_distinct:  # Measurements are hardly ever each of 1 to n just once.
            is_suspect |= np.ptp(numbers) == numbers.size - 1 or bool(_RUN_ON_ID.fullmatch(heading))
        if at == 0 and guess_first:
            # Three or more consecutive numbers, or a long rising run, hardly come about by measurement.
            is_suspect |= bool((steps.size > 1 and (steps == 1).all()) or (steps.size > 6 and steps.min() > 0))
            is_suspect |= request.genes_in_rows and is_distinct and numbers.size > 100
        if is_suspect and all(text.isdecimal() for text in table.grid.texts(columns[at], table.rows[:200]) if text):
            keep = ", or id_column=False to confirm that it is data" if at == 0 and guess_first else ""
            request.notes.append(
                f"{table.source}: the column {heading!r} was read as data but looks like an identifier. "
                f"Set id_column={heading!r} or {request.dropping(heading)}{keep}."
            )


def note_odd_names(table: Table, heading: str, samples: list[str], features: list[str], request: ReadRequest) -> None:
    """Report genes read as samples, dates for genes, totals, and what HTSeq, STAR and featureCounts add to counts."""
    if request.id_column is None and _GENE_HEADING.fullmatch(heading):
        request.notes.append(
            f"{table.source}: the rows were read as samples, but are headed {heading!r}. Set "
            f"genes_in_rows=True if they are genes, or id_column={heading!r} to confirm."
        )
    if dates := [name for name in features if _DATE.fullmatch(name)]:
        request.notes.append(
            f"{table.source} has dates among its feature names: {listing(dates)}. Spreadsheets do this to genes such "
            f"as MARCH1 and SEPT2. Restore the names, or set {request.dropping(dates if dates[1:] else dates[0])}."
        )
    rows, columns = (features, samples) if request.genes_in_rows else (samples, [])
    suspects = [name for name in dict.fromkeys(rows[:4] + rows[-5:]) if _SUMMARY.fullmatch(name)]
    suspects *= not (request.genes_in_rows and request.features)  # These rows were asked for by name.
    suspects += [name for name in columns if _GENE_PROPERTY.fullmatch(name) or _SUMMARY.fullmatch(name)]
    if suspects:
        request.notes.append(
            f"{table.source}: {listing(suspects)} may be no sample or gene, but was read as one. "
            f"Set {request.dropping(suspects)} to leave it out."
        )

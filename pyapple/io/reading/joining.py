"""Finding each sample's response, in the table itself, beside it, or in a second file."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from .formats import open_table
from .identifiers import are_row_numbers
from .labels import typed_response
from .names import counted, fold, listing, matches, not_found, respellings
from .numerals import as_text
from .options import Request
from .roles import Selection, find_annotation
from .table import Table, Variable

# Sample sheets are narrow; the rest of a wider table is measurements.
_SEARCHED_COLUMNS = 300


def read_response(selection: Selection, request: Request) -> pd.Series:
    """The response, indexed like `selection.samples` but without the samples that have no match."""
    assert request.response is not None
    table, samples = selection.table, selection.samples
    if request.response_file is not None:
        table = open_table(request.for_response_file())
        name, variable = _sheet_variable(table, selection, request)
        positions = _positions(variable, selection, table.source, request)
    elif selection.response is None:
        name = find_annotation(request.response, table) or ""
        variable = table.annotations[name]
        if not selection.has_sample_names or not _overlap(variable.samples, samples):
            variable = replace(variable, samples=None)
        positions = _positions(variable, selection, f"{name!r}", request)
    else:
        name, variable = selection.response_name, selection.variable(selection.response)
        positions = dict(zip(samples, range(len(samples)), strict=True))
    variable = replace(variable, cells=[variable.cells[position] for position in positions.values()])
    return typed_response(variable, name, table.grid, request).set_axis(list(positions))


def _r_key(name: str) -> str:
    """A key that survives letter case and R's make.names, which turns 01-A into X01.A."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[^\w]", ".", fold(name)))


def _overlap(names: list[str] | None, samples: dict[int, str]) -> int:
    return len(set(map(_r_key, names or ())) & set(map(_r_key, samples.values())))


def _sheet_variable(sheet: Table, selection: Selection, request: Request) -> tuple[str, Variable]:
    """The response column of a sample sheet, with the sample names to join it by."""
    assert request.response is not None
    headings, response = sheet.headings, request.response
    if sheet.is_expression_format:
        headings = dict(enumerate(sheet.annotations))
        response = find_annotation(response, sheet) or response

    def read(column: int) -> Variable:
        if sheet.is_expression_format:
            return sheet.annotations[headings[column]]
        return sheet.grid.variable(column, sheet.rows)

    def find(option: str, wanted: str) -> int:
        found = matches(wanted, headings)
        if not found:
            raise not_found(option, wanted, sheet.source, headings.values())
        if any(read(other).cells != read(found[0]).cells for other in found[1:]):
            raise ValueError(f"{sheet.source} has {len(found)} columns for {option}={wanted!r}. Rename all but one.")
        return found[0]

    column = find("response", response)
    variable = replace(read(column), samples=None)
    if request.response_id_column is False:
        return headings[column], variable
    if request.response_id_column is not None:
        candidates = [find("response_id_column", request.response_id_column)]
    elif selection.has_sample_names:
        candidates = [other for other in headings if other != column][:_SEARCHED_COLUMNS]
    else:
        raise ValueError(
            f"{selection.table.source} has no sample names to join {sheet.source} by. Set "
            "id_column='NAME', or response_id_column=False if both files have the samples in one order."
        )
    keys = {other: [as_text(cell) for cell in read(other).cells] for other in candidates}
    # R's row numbers would match samples that happen to be numbered, in the wrong order.
    if len(keys) > 1 and not headings[candidates[0]] and are_row_numbers(keys[candidates[0]]):
        del keys[candidates[0]]
    names = _best_key(keys, headings, selection, sheet.source)
    return headings[column], replace(variable, samples=names)


def _best_key(keys: dict[int, list[str]], headings: dict[int, str], selection: Selection, source: str) -> list[str]:
    scores = {column: _overlap(names, selection.samples) for column, names in keys.items()}
    top = max(scores.values(), default=0)
    if not top:
        turned = any(_overlap(names, selection.features) for names in keys.values())
        advice = (
            f"Its names match the features, so set genes_in_rows={not selection.genes_in_rows}."
            if turned
            else "Check id_column='NAME' and response_id_column='NAME', or set response_id_column=False if "
            "both files have the samples in the same order."
        )
        raise ValueError(
            f"{source} names none of the samples of {selection.table.source}, which are "
            f"{listing(selection.samples.values(), 3)}. {advice}"
        )
    best = [column for column, score in scores.items() if score == top]
    if len({tuple(map(_r_key, keys[column])) for column in best}) > 1:
        raise ValueError(
            f"{source}: the columns {listing([headings[column] for column in best])} match the samples "
            f"equally well, but differ. Choose one, as in response_id_column={headings[best[0]]!r}."
        )
    return keys[best[0]]


def _positions(variable: Variable, selection: Selection, source: str, request: Request) -> dict[int, int]:
    """For each sample that has one, the position of its value in `variable`."""
    samples, data_source = selection.samples, selection.table.source
    if variable.samples is None:
        if len(variable.cells) != len(selection.all_samples):
            raise ValueError(
                f"{source} has {counted(len(variable.cells), 'value')} for the "
                f"{counted(len(selection.all_samples), 'sample')} of {data_source}. If rows and columns are "
                f"the other way round, set genes_in_rows={not selection.genes_in_rows}."
            )
        return {sample: at for at, sample in enumerate(selection.all_samples) if sample in samples}
    first = _first_positions(variable, set(samples.values()), source)
    known = set(selection.all_samples.values())
    spare = [name for name in first if name and name not in known]
    respelled = respellings([name for name in dict.fromkeys(samples.values()) if name not in first], spare, _r_key)
    if respelled:
        _first_positions(variable, set(respelled.values()), source)
        ours, theirs = next(iter(respelled.items()))
        request.notes.append(
            f"{counted(len(respelled), 'sample')} matched {source} only when letter case and punctuation "
            f"were set aside, such as {ours!r} with {theirs!r}."
        )
    partners = {sample: respelled.get(name, name) for sample, name in samples.items()}
    if lost := [name for name in partners.values() if name not in first]:
        request.notes.append(
            f"Left out {counted(len(lost), 'sample')} of {data_source} with no match in {source}: {listing(lost)}."
        )
    used = set(partners.values())
    if unused := [name for name in spare if name not in used]:
        request.notes.append(
            f"{source} has {counted(len(unused), 'sample')} with no match in {data_source}: {listing(unused)}."
        )
    positions = {sample: first[name] for sample, name in partners.items() if name in first}
    if not positions:
        raise ValueError(f"No sample of {data_source} has a single match in {source}. Make the names agree.")
    return positions


def _first_positions(variable: Variable, needed: set[str], source: str) -> dict[str, int]:
    """A sample may have several rows, as in the SDRF of a two-colour array, if they agree."""
    first: dict[str, int] = {}
    for position, name in enumerate(variable.samples or ()):
        values = [as_text(variable.cells[at]) for at in (first.setdefault(name, position), position)]
        if name in needed and fold(values[0]) != fold(values[1]):
            raise ValueError(
                f"{source} gives the sample {name!r} two responses, {values[0]!r} and {values[1]!r}. Remove "
                "one, or join by another column with response_id_column='NAME'."
            )
    return first

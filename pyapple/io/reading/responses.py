"""The response columns of the selected samples, from the table itself or from its sheets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .joining import join
from .labels import narrowed, typed_column
from .names import counted, find_one, listing, matches
from .numerals import as_text
from .options import ReadRequest
from .roles import Selection, find_in_sheets, text_samples_error
from .table import Table


def read_responses(selection: Selection, request: ReadRequest) -> pd.DataFrame:
    """Indexed like `selection.samples`, less the samples that have no match, no value or another class."""
    columns, samples = [], list(selection.samples)
    for response in request.responses:
        names = selection.responses.get(response, {})
        own = [
            typed_column(variable, name, selection.table.grid, request).set_axis(samples)
            for name, variable in zip(names.values(), selection.variables(list(names)), strict=True)
        ]
        if len(own) == 1:
            _check_sheets_agree(own[0], response, selection, request)
        elif response in selection.features.values() and not request.genes_in_rows:
            request.notes.append(f"X also has a {response!r}. Set {request.dropping(response)} if it is the response.")
        columns += own or from_sheets(response, selection, request)
    y = pd.concat(columns, axis=1, join="inner")
    if y.empty:
        raise ValueError(f"No sample of {selection.table.source} has all of {listing(request.responses)}.")
    if request.classes is not None:
        y = _keep_classes(y, request.classes, selection.table.source)
    for _, column in y.items():
        y = y.drop(_without_value(column.loc[y.index], selection, request))
    return y


def _check_sheets_agree(own: pd.Series, response: str, selection: Selection, request: ReadRequest) -> None:
    for sheet, columns in find_in_sheets(response, selection.table, request, exact=True):
        if set(sheet.headings.values()) >= set(selection.features.values()):  # another cohort, or a copy
            continue
        try:
            other = _from_sheet(sheet, columns, selection, replace(request, notes=[]))[0].dropna()
        except ValueError:  # It describes other samples.
            continue
        ours = own[other.index]
        # Labels may be a recoding of the table's column, as a factor of it is.
        is_recoded = other.dtype != np.float64 and np.array_equal(ours.factorize()[0], other.factorize()[0])
        if not (is_recoded or ours.equals(other)):
            raise ValueError(
                f"response={response!r} is both in {selection.table.source} and in {sheet.source}, and they "
                f"differ. Set response={'X$' + response!r} for the first, or response={'sheet$' + response!r}."
            )


def from_sheets(response: str, selection: Selection, request: ReadRequest) -> list[pd.Series]:
    """Where several sheets have the name, those that fit the samples must agree."""
    answers, errors = [], []
    for sheet, places in find_in_sheets(response, selection.table, request):
        trial = replace(request, notes=[])
        try:
            answers.append((_from_sheet(sheet, places, selection, trial), sheet, trial.notes))
        except ValueError as error:
            errors.append(error)
    if not answers:
        raise errors[0]
    (columns, _, notes), *others = answers
    if any(not pd.concat(columns, axis=1).equals(pd.concat(other, axis=1)) for other, _, _ in others):
        names = list(dict.fromkeys(sheet.prefix + response for _, sheet, _ in answers))
        advice = f"Choose one of {listing(names)}, as in response={names[0]!r}" if names[1:] else "Rename all but one"
        source = request.response_file or request.path
        raise ValueError(f"{source} has {len(answers)} columns for response={response!r}. {advice}.")
    request.notes.extend(notes)
    return columns


def _from_sheet(sheet: Table, columns: list[int], selection: Selection, request: ReadRequest) -> list[pd.Series]:
    # A table that is named as a whole may have the samples' names among its columns.
    wanted = [at for at in columns if len(columns) == 1 or not sheet.grid.text_columns([at])] or columns[-1:]
    rows, key = join(sheet, wanted, selection, request)
    taken = [at for at in columns if at != key or at in wanted]
    variables = [(sheet.headings[at], sheet.grid.variable(at, list(rows.values()))) for at in taken]
    return [typed_column(variable, name, sheet.grid, request).set_axis(list(rows)) for name, variable in variables]


def _keep_classes(y: pd.DataFrame, classes: list[str], source: str) -> pd.DataFrame:
    """The first column becomes a categorical in the order of `classes`, which makes the last the positive one."""
    column = narrowed(y.iloc[:, 0].dropna())
    texts = {label: as_text(label if isinstance(label, float) else str(label)) for label in column.unique().tolist()}
    names = [name if matches(name, texts) else name.removesuffix(".0") for name in classes]
    kept = [find_one("classes", name, f"the response {column.name!r} of {source}", texts) for name in names]
    column = column[column.isin(kept)]
    y = y.loc[column.index].copy()
    y.isetitem(0, pd.Categorical(column.tolist(), list(dict.fromkeys(kept))))
    return y


def _without_value(y: pd.Series, selection: Selection, request: ReadRequest) -> list[int]:
    """The samples to leave out."""
    absent = list(y.index[y.isna() | y.isin([np.inf, -np.inf])])
    if not absent or request.missing == "keep":
        return []
    names = [selection.samples[sample] for sample in absent]
    finding = f"{counted(len(names), 'sample')} with no value for the response {y.name!r}: {listing(names)}"
    places = [at for found in selection.responses.values() for at, name in found.items() if name == y.name]
    source = selection.table.source if places else request.response_file or selection.table.source
    if request.missing == "error" or len(absent) == len(y):
        if texts := [name for name in selection.text_samples() if name in names]:
            raise text_samples_error(texts, selection, request)
        place = f", {selection.place(absent[0], places[0])}" if places else ""
        raise ValueError(
            f"{source}{place}: there {'is' if len(names) == 1 else 'are'} {finding}. Set "
            "missing='drop_samples' to leave them out, or na_values='' if NA is a label."
        )
    request.notes.append(f"{source}: left out {finding}.")
    return absent

"""From a request to X and y, with repeated names and missing values dealt with as asked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, issparse

from .formats import open_table
from .identifiers import note_dates, note_likely_identifiers, note_summaries
from .labels import narrowed
from .names import counted, listing, make_unique
from .options import Request
from .responses import read_responses
from .roles import Selection, select
from .values import read_matrix


def assemble(request: Request) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    table = open_table(request)
    if not table.rows:
        raise ValueError(f"{table.source} has no data below its header.")
    if table.is_expression_format:
        request = replace(request, genes_in_rows=True)
    if request.response_file is not None:
        sheet = open_table(request.for_response_file())
        table.sheets.insert(0, sheet if sheet.pairing == "order" else replace(sheet, pairing="file"))
    selection = select(table, request)
    y = read_responses(selection, request) if request.responses else None
    if y is not None:
        selection.samples = {sample: selection.samples[sample] for sample in y.index}
    samples, features = list(selection.samples.values()), list(selection.features.values())
    note_dates(features, table.source, request)
    rows, columns = (features, samples) if request.genes_in_rows else (samples, features)
    note_summaries(rows, columns, table.source, request)
    selection.samples = _handle_repeats("sample", selection.samples, selection, request)
    selection.features = _handle_repeats("feature", selection.features, selection, request)
    values = read_matrix(selection, request)
    if not issparse(values):
        by_column = values.T if request.genes_in_rows else values
        note_likely_identifiers(table, selection.rows_and_columns()[1], by_column, selection.id_column, request)
    values = _handle_missing_values(values, selection, request)
    X = _frame(values, pd.Index(list(selection.features.values())))
    X.index = pd.Index(list(selection.samples.values()), name="sample")
    if y is not None:
        y = pd.concat([narrowed(column) for _, column in y.loc[list(selection.samples)].items()], axis=1)
        y.index = X.index
    return X, y


def _frame(values: Any, features: pd.Index) -> pd.DataFrame:
    """With the mean of the features that share a name."""
    if not issparse(values):
        X = pd.DataFrame(values, columns=features, copy=False)
        return X if features.is_unique else X.T.groupby(level=0, sort=False).mean().T
    if not features.is_unique:
        codes, features = features.factorize()
        values = values @ csc_array((1 / np.bincount(codes)[codes], (np.arange(codes.size), codes)))
    arrays = [column.array for _, column in pd.DataFrame.sparse.from_spmatrix(values).items()]
    for array in arrays:
        array.fill_value = 0.0  # pandas 3 takes what is not stored for NaN.
    return pd.DataFrame(dict(zip(features, arrays, strict=True)), copy=False)


def _handle_repeats(kind: str, names: dict[int, str], selection: Selection, request: Request) -> dict[int, str]:
    """The names to go on with. Features to be averaged keep their repeats until their values are read."""
    first: dict[str, int] = {}
    repeats = [place for place, name in names.items() if first.setdefault(name, place) != place]
    if not repeats:
        return names
    source = selection.table.source
    repeated = dict.fromkeys(names[place] for place in repeats)
    summary = f"{counted(len(repeated), f'repeated {kind} name')}: {listing(repeated)}"
    if request.repeated == "error" or (request.repeated, kind) == ("mean", "sample"):
        name = names[repeats[0]]
        places = [selection.place(**{kind: place}) for place in (first[name], repeats[0])]
        mean = "repeated='mean', " if kind == "feature" else ""
        names_rows = selection.genes_in_rows == (kind == "feature")
        other_names = ", or take other names with id_column='NAME'" if names_rows else ""
        raise ValueError(
            f"{source} has {summary}. The first is at {places[0]} and {places[1]}. Set {mean}"
            f"repeated='first' or repeated='rename'{other_names}."
        )
    action = {"first": "Kept the first of each", "mean": "Averaged each", "rename": "Numbered the repeats"}
    request.notes.append(f"{source} has {summary}. {action[request.repeated]}.")
    if request.repeated == "rename":
        return dict(zip(names, make_unique(list(names.values())), strict=True))
    return names if request.repeated == "mean" else {place: name for name, place in first.items()}


def _handle_missing_values(values: Any, selection: Selection, request: Request) -> Any:
    """`values` without what is left out, which also leaves `selection`."""
    if request.missing == "keep" or np.isfinite(values.data if issparse(values) else values).all():
        return values
    if issparse(values):
        values = csc_array(values)
        is_bad = csc_array((~np.isfinite(values.data), values.indices, values.indptr), values.shape)
    else:
        is_bad = ~np.isfinite(values)
    source = selection.table.source
    complete = {"sample": is_bad.sum(axis=1) == 0, "feature": is_bad.sum(axis=0) == 0}
    if request.missing == "error":
        row = complete["sample"].argmin()
        column = is_bad[[row], :].nonzero()[1].min()
        sample, feature = list(selection.samples)[row], list(selection.features)[column]
        raise ValueError(
            f"{source}, {selection.place(sample, feature)}: {selection.features[feature]!r} is "
            f"{'missing' if np.isnan(values[row, column]) else 'infinite'} for the sample "
            f"{selection.samples[sample]!r} ({counted(is_bad.sum(), 'such value')} in all). Set "
            f"missing='drop_samples' to leave out {counted((~complete['sample']).sum(), 'sample')}, "
            f"missing='drop_features' to leave out {counted((~complete['feature']).sum(), 'feature')}, or "
            "missing='keep'."
        )
    kind, names = (
        ("sample", selection.samples) if request.missing == "drop_samples" else ("feature", selection.features)
    )
    if not complete[kind].any():
        raise ValueError(f"{source}: every {kind} has a missing value, so missing={request.missing!r} leaves none.")
    lost = [names.pop(place) for place, whole in zip(list(names), complete[kind], strict=True) if not whole]
    request.notes.append(
        f"{source}: left out {counted(len(lost), kind)} with missing or infinite values: {listing(lost)}."
    )
    return values[complete[kind], :] if kind == "sample" else values[:, complete[kind]]

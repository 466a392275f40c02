"""From a request to X and y, with repeated names and missing values dealt with as asked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .formats import open_table
from .identifiers import note_dates, note_likely_identifiers, note_summaries
from .joining import read_response
from .labels import narrowed
from .names import counted, listing, make_unique
from .options import Request
from .roles import Selection, select
from .values import read_matrix


def assemble(request: Request) -> tuple[pd.DataFrame, pd.Series | None]:
    table = open_table(request)
    if not table.rows:
        raise ValueError(f"{table.source} has no data below its header.")
    if table.is_expression_format:
        request = replace(request, genes_in_rows=True)
    selection = select(table, request)
    y = None if request.response is None else read_response(selection, request)
    if y is not None:
        selection.samples = {sample: selection.samples[sample] for sample in y.index}
        _handle_missing_response(y, selection, request)
    samples, features = list(selection.samples.values()), list(selection.features.values())
    note_dates(features, table.source, request)
    rows, columns = (features, samples) if request.genes_in_rows else (samples, features)
    note_summaries(rows, columns, table.source, request)
    selection.samples = _handle_repeats("sample", selection.samples, selection, request)
    selection.features = _handle_repeats("feature", selection.features, selection, request)
    values = read_matrix(selection, request)
    note_likely_identifiers(table, selection.rows_and_columns()[1], selection.has_row_names, request)

    # Until the end, X is labelled by positions in the file, which the messages need.
    X = pd.DataFrame(values, index=list(selection.samples), columns=list(selection.features), copy=False)
    X = _handle_missing_values(X, selection, request)
    index = pd.Index([selection.samples[sample] for sample in X.index], name="sample")
    y = None if y is None else narrowed(y.loc[X.index]).set_axis(index)
    X.index, X.columns = index, pd.Index([selection.features[feature] for feature in X.columns])
    if not X.columns.is_unique:
        X = X.T.groupby(level=0, sort=False).mean().T
    return X, y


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


def _handle_missing_response(y: pd.Series, selection: Selection, request: Request) -> None:
    absent = y.index[y.isna() | y.isin([np.inf, -np.inf])]
    if absent.empty or request.missing == "keep":
        return
    names = [selection.samples[sample] for sample in absent]
    finding = f"{counted(len(names), 'sample')} with no value for the response {y.name!r}: {listing(names)}"
    source = request.response_file or selection.table.source
    if request.missing == "error" or len(absent) == len(y):
        place = "" if selection.response is None else f", {selection.place(absent[0], selection.response)}"
        raise ValueError(
            f"{source}{place}: there {'is' if len(names) == 1 else 'are'} {finding}. Set "
            "missing='drop_samples' to leave them out, or na_values='' if NA is a label."
        )
    request.notes.append(f"{source}: left out {finding}.")
    for sample in absent:
        del selection.samples[sample]


def _handle_missing_values(X: pd.DataFrame, selection: Selection, request: Request) -> pd.DataFrame:
    finite = np.isfinite(X.to_numpy())
    if request.missing == "keep" or finite.all():
        return X
    source = selection.table.source
    complete = {"sample": finite.all(axis=1), "feature": finite.all(axis=0)}
    if request.missing == "error":
        row, column = np.unravel_index(finite.argmin(), finite.shape)
        sample, feature = X.index[row], X.columns[column]
        raise ValueError(
            f"{source}, {selection.place(sample, feature)}: {selection.features[feature]!r} is "
            f"{'missing' if np.isnan(X.iat[row, column]) else 'infinite'} for the sample "
            f"{selection.samples[sample]!r} ({counted((~finite).sum(), 'such value')} in all). Set "
            f"missing='drop_samples' to leave out {counted((~complete['sample']).sum(), 'sample')}, "
            f"missing='drop_features' to leave out {counted((~complete['feature']).sum(), 'feature')}, or "
            "missing='keep'."
        )
    kind, names = (
        ("sample", selection.samples) if request.missing == "drop_samples" else ("feature", selection.features)
    )
    if not complete[kind].any():
        raise ValueError(f"{source}: every {kind} has a missing value, so missing={request.missing!r} leaves none.")
    lost = [name for name, whole in zip(names.values(), complete[kind], strict=True) if not whole]
    request.notes.append(
        f"{source}: left out {counted(len(lost), kind)} with missing or infinite values: {listing(lost)}."
    )
    return X.loc[complete[kind]] if kind == "sample" else X.loc[:, complete[kind]]

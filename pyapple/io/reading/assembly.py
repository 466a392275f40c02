"""From a request to X and y, with repeated names and missing values dealt with as asked."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, hstack, issparse

from .formats import open_table
from .identifiers import note_identifiers, note_odd_names
from .labels import narrowed
from .names import counted, listing, make_unique, places_by_name
from .options import ReadRequest
from .responses import read_responses
from .roles import Selection, select, with_categories_whole
from .values import notation_of, read_covariates, read_features


def assemble(request: ReadRequest) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    table = open_table(request)
    if not table.rows:
        raise ValueError(f"{table.source} has no data below its header.")
    if table.is_expression_format:
        request = replace(request, genes_in_rows=True)
    if request.response_file is not None:
        sheet = open_table(request.for_response_file())
        table.sheets.insert(0, sheet if sheet.pairing == "order" else replace(sheet, pairing="file"))
    request = with_categories_whole(table, request)
    selection = select(table, request)
    notation = notation_of(selection, request)
    table.grid.usual_decimal = notation.decimal  # Beside features such as 2,5, a time of 1.024 may be a thousand.
    y = read_responses(selection, request) if request.responses else None
    covariates = read_covariates(selection, request)
    for column in [*covariates.values(), *([] if y is None else [y])]:
        selection.samples = {at: selection.samples[at] for at in column.index if at in selection.samples}
    samples, features = list(selection.samples.values()), list(selection.features.values())
    note_odd_names(table, selection.samples_heading, samples, features, request)
    selection.samples = _handle_repeats("sample", selection.samples, selection, request)
    selection.features = _handle_repeats("feature", selection.features, selection, request)
    order = request.features or dict.fromkeys([*selection.features.values(), *covariates])
    values, categories = read_features(selection, notation, request)
    if not issparse(values) and request.features is None:
        by_column = values.T if request.genes_in_rows else values
        note_identifiers(table, selection.rows_and_columns()[1], by_column, selection.id_column is not None, request)
    others = pd.DataFrame(categories | covariates, list(selection.samples))
    values, others = _handle_missing_values(values, others, selection, request)
    X = _frame(values, pd.Index(list(selection.features.values())))
    if not others.empty:
        X = pd.concat([X, others.reset_index(drop=True)], axis=1)
        X = X[[name for name in dict.fromkeys([*order, *covariates]) if name in X]]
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


def _handle_repeats(kind: str, names: dict[int, str], selection: Selection, request: ReadRequest) -> dict[int, str]:
    """The names to go on with. Features to be averaged keep their repeats until their values are read."""
    if len(set(names.values())) == len(names):
        return names
    source, places = selection.table.source, places_by_name(names.items())
    repeated = [name for name, found in places.items() if found[1:]]
    summary = f"{counted(len(repeated), f'repeated {kind} name')}: {listing(repeated)}"
    if request.repeated == "error" or (request.repeated, kind) == ("mean", "sample"):
        first, second = (selection.place(**{kind: place}) for place in places[repeated[0]][:2])
        mean = "repeated='mean', " if kind == "feature" else ""
        names_rows = selection.genes_in_rows == (kind == "feature")
        other_names = ", or take other names with id_column='NAME'" if names_rows else ""
        raise ValueError(
            f"{source} has {summary}. The first is at {first} and {second}. Set {mean}"
            f"repeated='first' or repeated='rename'{other_names}."
        )
    action = {"first": "Kept the first of each", "mean": "Averaged each", "rename": "Numbered the repeats"}
    request.notes.append(f"{source} has {summary}. {action[request.repeated]}.")
    if request.repeated == "rename":
        return dict(zip(names, make_unique(list(names.values())), strict=True))
    return names if request.repeated == "mean" else {found[0]: name for name, found in places.items()}


def _handle_missing_values(values: Any, others: pd.DataFrame, selection: Selection, request: ReadRequest) -> Any:
    """The numbers and the other features, without what is left out. That also leaves `selection`."""
    stored = values.data if issparse(values) else values
    if request.missing in ("keep", "mean") or (np.isfinite(stored).all() and others.notna().all(axis=None)):
        return values, others
    with np.errstate(invalid="ignore"):  # Only what is not finite differs from itself.
        is_bad = csc_array(hstack([csc_array(values - values != 0), csc_array(others.isna().to_numpy(bool))]))
    source, features, width = selection.table.source, [*selection.features.values(), *others], values.shape[1]
    is_incomplete = {"sample": is_bad.sum(axis=1) > 0, "feature": is_bad.sum(axis=0) > 0}
    if request.missing == "error":
        row = is_incomplete["sample"].argmax()
        column = is_bad[[row], :].nonzero()[1].min()
        sample, feature = list(selection.samples)[row], [*selection.features, None][min(column, width)]
        is_infinite = column < width and np.isinf(values[row, column])
        fill = ", or missing='mean' to have the fit fill them in" * (not np.isinf(stored).any())
        raise ValueError(
            f"{source}, {selection.place(sample, feature)}: {features[column]!r} is "
            f"{'infinite' if is_infinite else 'missing'} for the sample "
            f"{selection.samples[sample]!r} ({counted(is_bad.sum(), 'such value')} in all). Set "
            f"missing='drop_samples' to leave out {counted(is_incomplete['sample'].sum(), 'sample')}, "
            f"missing='drop_features' to leave out {counted(is_incomplete['feature'].sum(), 'feature')}{fill}."
        )
    kind = request.missing.removeprefix("drop_").removesuffix("s")
    names, kept = selection.samples if kind == "sample" else selection.features, ~is_incomplete[kind]
    if not kept.any():
        raise ValueError(f"{source}: every {kind} has a missing value, so missing={request.missing!r} leaves none.")
    lost = list(compress(names.values() if kind == "sample" else features, ~kept))
    request.notes.append(
        f"{source}: left out {counted(len(lost), kind)} with missing or infinite values: {listing(lost)}."
    )
    for place in list(compress(names, ~kept)):
        del names[place]
    return (
        (values[kept, :], others[kept]) if kind == "sample" else (values[:, kept[:width]], others.loc[:, kept[width:]])
    )

"""Parquet and AnnData files, as pandas and anndata read them."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, issparse

from ....support.optional import require
from ..identifiers import names_identifiers
from ..names import find_one, fold
from ..numerals import as_text
from ..options import ReadRequest
from ..table import Table, Variable
from .typed import Columns, experiment_table, typed_table


def read_parquet(data: bytes, request: ReadRequest) -> Table:
    arrow = require("pyarrow", extra="parquet", purpose="Reading a Parquet file")
    from pyarrow.parquet import read_metadata

    try:
        sizes = read_metadata(io.BytesIO(data))
        request.limit.check_shape(sizes.num_rows, sizes.num_columns)
        request.limit.check_expansion(
            len(data), sum(sizes.row_group(i).total_byte_size for i in range(sizes.num_row_groups))
        )
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{request.path} is a truncated or damaged Parquet file ({error}).") from error
    index, source = frame.index, str(request.path)
    if index.nlevels > 1:
        return typed_table(source, None, _columns(frame.reset_index(allow_duplicates=True)))
    # Sorting or filtering a frame leaves its old row numbers behind as an index.
    if index.name is None and index.dtype.kind == "i" and any(names_identifiers(str(name)) for name in frame):
        frame = frame.reset_index(drop=True)
    if index.name is None:
        return typed_table(source, _row_names(frame), _columns(frame))
    table = typed_table(source, _texts(index), [(str(index.name), Variable(_texts(index))), *_columns(frame)])
    table.descriptions = {1}  # The index answers to its name, but is no feature.
    return table


def read_h5ad(data: bytes, request: ReadRequest) -> Table:
    anndata = require("anndata", extra="h5ad", purpose="Reading an .h5ad file")
    import h5py

    source, sizes = str(request.path), []

    def measure(name: str, node: Any) -> None:
        sizes.append(getattr(node, "nbytes", 0))
        shape = node.attrs.get("shape", getattr(node, "shape", None) or ())
        if fold(name).removeprefix("layers/").removesuffix("/x") == fold(request.assay or "X") and len(shape) == 2:
            request.limit.check_shape(shape[0], shape[1], node["data"].size if "shape" in node.attrs else None)
        elif name.startswith(("obs", "var")) and "/" not in name[4:] and len(shape) == 1:
            request.limit.check_shape(shape[0], 1)

    try:
        with h5py.File(io.BytesIO(data)) as file:
            if not {"obs", "var"} <= file.keys():
                raise ValueError(f"{source} is HDF5, but not AnnData. Convert it to .h5ad, as scanpy can.")
            file.visititems(measure)
        if sum(sizes) > request.limit.max_bytes:
            raise request.limit.exceeded(f"unpacks to {sum(sizes) / 1e6:,.1f} MB")
        with warnings.catch_warnings(action="ignore"):  # They concern old layouts, and repeats, which we report.
            study = anndata.read_h5ad(request.path if request.path.stat().st_size == len(data) else io.BytesIO(data))
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(f"{source} is a truncated or damaged .h5ad file ({error}).") from error
    sheet = typed_table(source, _row_names(study.obs), _columns(study.obs))
    if request.is_sample_sheet:
        return sheet
    assays = {"X": study.X, "raw": None if study.raw is None else study.raw.X, **study.layers}
    names = {name: name for name, values in assays.items() if name and values is not None}
    assay = find_one("assay", request.assay or "X", source, names)
    genes = study.raw.var if assay == "raw" and "raw" not in study.layers else study.var
    matrix = assays[assay].T
    if issparse(matrix):  # In SciPy, a cell that is stored twice is the sum.
        matrix = csc_array(matrix, dtype=np.float64)
        matrix.sum_duplicates()
    table = experiment_table(source, matrix, _row_names(genes), _columns(genes), _row_names(study.obs))
    table.sheets = [sheet]
    return table


def _row_names(frame: pd.DataFrame) -> list[str] | None:
    return None if frame.index.equals(pd.RangeIndex(len(frame))) else _texts(frame.index)


def _texts(values: Any) -> list[str]:
    cells = (
        value.decode(errors="backslashreplace") if isinstance(value, bytes) else value for value in values.tolist()
    )
    return [
        "" if is_missing else as_text(cell if isinstance(cell, float) else str(cell))
        for cell, is_missing in zip(cells, values.isna(), strict=True)
    ]


def _columns(frame: pd.DataFrame) -> Columns:
    return [(str(name), _variable(values)) for name, values in frame.items()]


def _variable(values: pd.Series) -> Variable:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return Variable(_texts(values), _texts(values.cat.categories), bool(values.cat.ordered))
    if values.dtype.kind == "m":
        values = values.astype("timedelta64[us]") / pd.Timedelta(days=1)
    # A float would round a long identifier.
    if values.dtype.kind in "fb" or (values.dtype.kind in "iu" and not (values.abs() > 2**53).any()):
        return Variable(values.to_numpy(np.float64, na_value=np.nan), is_logical=values.dtype.kind == "b")
    return Variable(_texts(values))

"""The public function, `read_data`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ...exceptions import warn
from ...support.arguments import explains_r_spellings
from ...support.console import in_ascii
from .options import checked_request

if TYPE_CHECKING:
    import pandas as pd


class LoadedData(NamedTuple):
    """What `read_data` returns. It unpacks as ``X, y``.

    Attributes
    ----------
    X : DataFrame, shape (n_samples, n_features)
        Indexed by sample name. Samples without names are numbered "1", "2", ... as in R. The columns are float64 or
        categorical. They are sparse if the file holds a sparse matrix, and the fit keeps them so.
    y : Series, DataFrame or None
        The response, on the index of `X`: a DataFrame for a list of names, or for a Surv or another object
        with several columns. None if no response was asked for.
    """

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame | None

    def __str__(self) -> str:
        return in_ascii(repr(self))


@explains_r_spellings
def read_data(
    path: str | os.PathLike[str],
    response: str | Iterable[str] | None = None,
    *,
    classes: Iterable[Any] | None = None,
    genes_in_rows: bool = False,
    id_column: str | bool | None = None,
    drop: str | Iterable[str] = (),
    features: Iterable[str] | None = None,
    categorical: str | Iterable[str] | Mapping[str, Iterable[Any]] | None = None,
    covariates: str | Iterable[str] | None = None,
    response_file: str | os.PathLike[str] | None = None,
    response_id_column: str | bool | None = None,
    response_sheet: str | None = None,
    sheet: str | None = None,
    r_object: str | None = None,
    assay: str | None = None,
    header_line: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    na_values: str | Iterable[str] | None = None,
    missing: str = "error",
    repeated: str = "error",
    max_megabytes: float = 2000,
) -> LoadedData:
    """Read features and a response, with their names, from a file.

    The format is recognised from the content: delimited text (CSV, TSV, R's ``write.table``), xlsx,
    Parquet, .h5ad, GEO series matrix, GCT 1.2 and 1.3, featureCounts, a MAGE-TAB data matrix, or R's .rds and
    .rda with a data frame, a dense or sparse matrix, an ExpressionSet, a SummarizedExperiment or a DGEList.
    Any of them may be compressed with gzip, bzip2 or xz.

    Parameters
    ----------
    path : str or path
        The file that holds the features.
    response : str or list of str, optional
        A column (a row, with `genes_in_rows`), or what the file says about its samples, such as a GEO characteristic
        or an R vector, in any letter case. Write ["time", "status"] for survival, and "pheno$status" or "X$status"
        to tell a sheet's column from a feature. Numbers become int64 or float64, durations days, TRUE and FALSE bool,
        and a factor a categorical. Text labels that differ only in letter case take their commonest spelling.
    classes : list, optional
        Keep only the samples of these classes of the response (of the first, if there are several). It
        becomes a categorical in this order, so of two classes the second is the one that a fit predicts.
    genes_in_rows : bool, default False
        The file has a row per feature and a column per sample. It is not needed for the formats
        that are made for expression data.
    id_column : str or False, optional
        The column that names the rows: samples, or genes with `genes_in_rows`. False says there is none.
        By default it is the first column, if that has no heading or holds text, or else a column with a
        heading such as "id" or "sample". R's row numbers never become a feature.
    drop : str or list of str, optional
        Columns or rows to leave out, by name. "" stands for those without a name. In a MAGE-TAB matrix it
        also takes the quantities of the second header line.
    features : list of str, optional
        Keep only these features, in this order. The others may then hold anything. A name that differs only
        in letter case is matched, with a warning. A fit's name for a level, such as stage[4], stands for its category.
    categorical : str, list of str or dict, optional
        Features to read as categories. "auto" takes the text columns with few distinct values, but no identifier and
        no numbers with a stray word. Factors that the file declares always stay categories. A dict also gives labels
        that each column has, a response's too. They are read as written, so NA among them is no missing value.
    covariates : str or list of str, optional
        Columns of the sample annotation, or of `response_file`, to add to X. `categorical` and `features` find theirs
        there too.
    response_file : str or path, optional
        A table with a row per sample that holds the response, such as an SDRF file, or a GEO series
        matrix. It is joined by sample name, and samples that either file lacks are left out with a
        warning. Its header, separator and decimal mark are detected on their own. A .cls file is paired
        by position, and needs no `response`.
    response_id_column : str or False, optional
        The column that names the samples in `response_file`, or in a sample sheet of the same R file; by
        default, the one that matches them. False pairs the rows with the samples in order.
    response_sheet : str, optional
        The sheet or R object of `response_file`, if it has several.
    sheet : str, optional
        The sheet of a workbook, if several hold a table.
    r_object : str, optional
        The data frame or matrix in an R file, if it has several and none is called x. Write "study$train"
        for an element of a list.
    assay : str, optional
        The assay of a SummarizedExperiment (by default the first) or of an ExpressionSet ("exprs"), or the
        layer of an .h5ad file ("X"; "raw" is its raw matrix).
    header_line : int, optional
        The line or sheet row of the header, counted from 1. With 0 there is no header, and the columns
        are called V1, V2, ... By default, titles and comments above the header are passed over.
    separator : str, optional
        One character, or "tab" or "space". By default, whichever of tab, ";", ",", "|" and space divides
        the lines evenly.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands. By default the numbers decide; if all
        of them read both ways, as 1.234 does, the mark must be the usual one for the separator.
    encoding : str, optional
        The encoding of text that has no byte-order mark and is not valid UTF-8. By default it is
        guessed, with a warning: Windows-1252 for Western text, or else a Cyrillic or East Asian one.
    na_values : str or list of str, optional
        The spellings of a missing value, besides an empty cell. They replace the default ones, which are
        NA, N/A, NaN, #N/A, <NA> and TCGA's [Not Available] and, among numbers only, null, None, ".", "-", "?"
        and the like. ``na_values=""`` keeps a label called NA. Names are never taken for missing values.
    missing : {"error", "drop_samples", "drop_features", "mean", "keep"}, default "error"
        What to do about missing or infinite values. "mean" leaves those of X as NaN, for a fit with that option to
        fill from its own training rows. It, and both ways of dropping, leave out the samples that have no response.
    repeated : {"error", "first", "mean", "rename"}, default "error"
        What to do about repeated names: keep the first of each, average them (features only), or add
        ".1", ".2", ... as R's ``make.unique`` does.
    max_megabytes : float, default 2000
        The limit on a file's size once unpacked, and on its table at 8 bytes a cell. A compressed file
        that expands more than 200-fold is refused sooner: at a twentieth of this or 100 MB, if greater.

    Returns
    -------
    LoadedData
        The named tuple ``(X, y)``. A column of TRUE and FALSE among the features becomes 1 and 0.

    Raises
    ------
    ValueError
        If the file is damaged, too large or ambiguous; has text among the numbers, missing values or repeated names;
        or lacks a name that was asked for. The message gives the place, the cause and the option that settles it.
    TypeError, OSError, ImportError
        For an argument of the wrong type, a file that cannot be opened, or a format whose extra is not installed.

    Warns
    -----
    PyAppleWarning
        When samples or features are left out, merged or renamed; labels or sample names are matched
        despite their spelling; a sheet with other names is paired by position; a code page is guessed; gene
        names look like dates; a feature looks like an identifier, or a row like a total; or the rows look like genes.

    Examples
    --------
    >>> pd.DataFrame({"id": ["a", "b"], "TP53": [7.25, 6.5], "relapse": ["no", "yes"]}).to_csv("patients.csv")
    >>> pyapple.read_data("patients.csv", "relapse").y.to_dict()
    {'a': 'no', 'b': 'yes'}
    """
    request = checked_request(dict(locals()))
    from .assembly import assemble  # Deferred, because it imports pandas.

    X, y = assemble(request)
    for note in dict.fromkeys(request.notes):
        warn(note)
    if y is not None and y.shape[1] == 1 and isinstance(response, str | None):
        return LoadedData(X, y.iloc[:, 0])
    return LoadedData(X, y)

"""Which rows and columns of a table are the samples, the features and the response."""

from __future__ import annotations

from dataclasses import dataclass

from .identifiers import find_id_column, note_likely_genes
from .names import counted, fold, listing, make_unique, matches, not_found, respellings
from .options import Request
from .table import Table, Variable


@dataclass
class Selection:
    """`samples` and `features` map rows or columns of the grid to their names, in the order of the result."""

    table: Table
    genes_in_rows: bool
    samples: dict[int, str]
    features: dict[int, str]
    has_sample_names: bool
    has_row_names: bool
    # Dropped samples included, since annotations have a value for each of these.
    all_samples: dict[int, str]
    response: int | None
    response_name: str

    def rows_and_columns(self) -> tuple[list[int], list[int]]:
        samples, features = list(self.samples), list(self.features)
        return (features, samples) if self.genes_in_rows else (samples, features)

    def place(self, sample: int | None = None, feature: int | None = None) -> str:
        row, column = (feature, sample) if self.genes_in_rows else (sample, feature)
        return self.table.grid.column_place(column or 0) if row is None else self.table.grid.place(row, column)

    def variable(self, feature: int) -> Variable:
        grid, samples = self.table.grid, list(self.samples)
        return Variable(grid.cells(feature, samples)) if self.genes_in_rows else grid.variable(feature, samples)


def select(table: Table, request: Request) -> Selection:
    """Apply the options that name rows and columns."""
    transposed = request.genes_in_rows
    response = request.response if request.response_file is None else None
    columns = {column: name for column, name in table.headings.items() if column not in table.descriptions}
    response_at = None if transposed else _find_response(response, columns, table, request)
    dropped = {name: matches(name, table.headings) or matches(name, table.quantities) for name in request.drop}
    gone = {column for found in dropped.values() for column in found}
    # drop="" means nameless data, not the column of row names.
    if not next(iter(columns.values())):
        gone.discard(next(iter(columns)))
    candidates = [column for column in columns if column not in gone and column != response_at]
    if not candidates:
        raise ValueError(f"{table.source} has no columns of features. Check separator='C' and drop='NAME'.")
    id_column, data_columns = find_id_column(table, candidates, request)
    if id_column is None:
        rows = {row: f"{'V' * transposed}{number}" for number, row in enumerate(table.rows, start=1)}
    else:
        rows = dict(zip(table.rows, table.grid.texts(id_column, table.rows), strict=True))
    kept_columns = {column: columns[column] for column in data_columns}
    sample_columns = {c: name for c, name in columns.items() if c in kept_columns or c in gone}
    all_samples = sample_columns if transposed else dict(rows)
    _check_one_quantity(table, data_columns)
    if transposed:
        response_at = _find_response(response, rows, table, request)
    elif id_column is not None:
        note_likely_genes(table, id_column, request)
    if response is not None and response_at is None and not find_annotation(response, table):
        raise _no_response(response, table, transposed, rows, kept_columns)
    response_name = "" if response_at is None else (rows if transposed else columns)[response_at]
    _drop_rows(rows, dropped, id_column is not None, table)
    samples, features = (kept_columns, rows) if transposed else (rows, kept_columns)
    features = {place: name for place, name in features.items() if place != response_at}
    if request.features is not None:
        features = _keep_features(features, samples, table, request)
    has_sample_names = table.has_header if transposed else id_column is not None
    selection = Selection(
        table,
        transposed,
        samples,
        features,
        has_sample_names,
        id_column is not None,
        all_samples,
        response_at,
        response_name,
    )
    _check_names(selection)
    return selection


def find_annotation(response: str, table: Table) -> str | None:
    """The annotation of this name. GEO's fields also answer to their full spelling, !Sample_title."""
    names = {name: name for name in table.annotations}
    short = response.removeprefix("!").removeprefix("Sample_").removesuffix(":ch1")
    return next(iter(matches(response, names) or matches(short, names)), None)


def _find_response(response: str | None, names: dict[int, str], table: Table, request: Request) -> int | None:
    found = [] if response is None else matches(response, names)
    # An R vector called y comes before a gene called Y.
    if not found or (response in table.annotations and names[found[0]] != response):
        return None
    if len(found) > 1:
        raise ValueError(
            f"{table.source} has {len(found)} {'rows' if request.genes_in_rows else 'columns'} that match "
            f"response={response!r}: {listing([names[place] for place in found])}. Rename all but one."
        )
    return found[0]


def _no_response(
    response: str, table: Table, transposed: bool, rows: dict[int, str], columns: dict[int, str]
) -> ValueError:
    samples, features = (columns, rows) if transposed else (rows, columns)
    if matches(response, samples) and not table.is_expression_format:
        return ValueError(
            f"response={response!r} is a {'column' if transposed else 'row'} of {table.source}. "
            f"Set genes_in_rows={not transposed}."
        )
    error = not_found("response", response, table.source, [*table.annotations, *features.values()])
    return ValueError(f"{error} If another file holds the response, set response_file='PATH'.")


def _places(names: dict[int, str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in names.items():
        places.setdefault(name, []).append(place)
    return places


def _drop_rows(rows: dict[int, str], dropped: dict[str, list[int]], named: bool, table: Table) -> None:
    """Remove the rows that `drop` names. A name that a column has means that column."""
    places = _places(rows) if dropped else {}
    for name, columns in dropped.items():
        if columns and name:
            continue
        found = places.get(name) or matches(name, rows)
        if not found and not columns:
            raise not_found("drop", name, table.source, [*table.headings.values(), *(places if named else ())])
        for row in found:
            rows.pop(row, None)


def _check_one_quantity(table: Table, columns: list[int]) -> None:
    quantities = list(dict.fromkeys(table.quantities.get(column, "") for column in columns))
    headings = {table.headings[column] for column in columns}
    if len(quantities) > 1 and len(headings) < len(columns):
        raise ValueError(
            f"{table.source} has several quantities for each sample: {listing(quantities)}. "
            f"Leave out all but one, as in drop={quantities[1:9]!r}."
        )


def _keep_features(features: dict[int, str], samples: dict[int, str], table: Table, request: Request) -> dict[int, str]:
    if request.repeated == "rename":
        features = dict(zip(features, make_unique(list(features.values())), strict=True))
    places, wanted = _places(features), request.features or []
    if not places.keys() >= set(wanted):
        places |= _respelled(places, wanted, table, request)
    if absent := [name for name in wanted if name not in places]:
        turned = set(absent) & set(samples.values())
        hint = f" Set genes_in_rows={not request.genes_in_rows} to find them." if turned else ""
        raise ValueError(
            f"{table.source} lacks {len(absent):,} of the {counted(len(wanted), 'feature')} needed: "
            f"{listing(absent)}.{hint}"
        )
    return {place: name for name in wanted for place in places[name]}


def _respelled(places: dict[str, list[int]], wanted: list[str], table: Table, request: Request) -> dict[str, list[int]]:
    """The places of wanted names that the file spells in another letter case, where only one pairing is possible."""
    pairs = respellings([name for name in wanted if name not in places], places.keys() - set(wanted), fold)
    if pairs:
        name, spelling = next(iter(pairs.items()))
        request.notes.append(
            f"{counted(len(pairs), 'feature')} matched {table.source} only when letter case and spaces were set "
            f"aside, such as {name!r} with {spelling!r}."
        )
    return {name: places[spelling] for name, spelling in pairs.items()}


def _check_names(selection: Selection) -> None:
    source = selection.table.source
    for kind, names in {"sample": selection.samples, "feature": selection.features}.items():
        if not names:
            raise ValueError(f"{source} has no {kind}s to read. Check separator='C' and drop='NAME'.")
        if nameless := [place for place, name in names.items() if not name]:
            raise ValueError(
                f"{source}, {selection.place(**{kind: nameless[0]})}: a {kind} has no name "
                f"({len(nameless):,} in all). Name it, or set drop='' to leave out what has none."
            )

"""Which rows and columns of a table are the samples, the features and the response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .identifiers import find_id_column
from .names import (
    AbsentFeatures,
    counted,
    find_one,
    fold,
    listing,
    make_unique,
    matches,
    not_found,
    places_by_name,
    respellings,
)
from .numerals import MISSING_LABELS, is_number
from .options import ReadRequest
from .table import Sheet, Table, Variable


@dataclass
class Selection:
    """`samples` and `features` map rows or columns of the grid to their names, in the order of the result."""

    table: Table
    genes_in_rows: bool
    samples: dict[int, str]
    features: dict[int, str]
    id_column: int | None
    # Dropped samples included, since a sheet has a value for each of these.
    all_samples: dict[int, str]
    # For each response that the table itself holds, its rows or columns and their names.
    responses: dict[str, dict[int, str]]
    # The features that a sheet holds.
    covariates: Sequence[str] = ()

    @property
    def has_sample_names(self) -> bool:
        return self.table.has_header if self.genes_in_rows else self.id_column is not None

    @property
    def samples_heading(self) -> str:
        return "" if self.genes_in_rows or self.id_column is None else self.table.headings[self.id_column]

    def rows_and_columns(self) -> tuple[list[int], list[int]]:
        samples, features = list(self.samples), list(self.features)
        return (features, samples) if self.genes_in_rows else (samples, features)

    def place(self, sample: int | None = None, feature: int | None = None) -> str:
        row, column = (feature, sample) if self.genes_in_rows else (sample, feature)
        grid = self.table.grid
        return f"column {(column or 0) + isinstance(grid, Sheet)}" if row is None else grid.place(row, column)

    def text_samples(self) -> list[str]:
        """With genes in rows, the columns that were taken for samples but hold only text, as a gene's name does."""
        grid, rows = self.table.grid, list(self.features)[:50]
        columns = grid.text_columns(list(self.samples)) if self.genes_in_rows else []
        words = ((at, [text for text in grid.texts(at, rows) if text.upper() not in MISSING_LABELS]) for at in columns)
        return [self.samples[at] for at, texts in words if sum(map(is_number, texts)) < sum(map(bool, texts)) / 2]

    def variables(self, features: list[int]) -> list[Variable]:
        grid, samples = self.table.grid, list(self.samples)
        if self.genes_in_rows:
            return [Variable(grid.cells(feature, samples)) for feature in features]
        if isinstance(grid, Sheet) and len(features) > 20:  # Each line is then split only once.
            return [Variable(list(cells)) for cells in zip(*(grid.cells(at, features) for at in samples), strict=True)]
        return [grid.variable(feature, samples) for feature in features]


def with_categories_whole(table: Table, request: ReadRequest) -> ReadRequest:
    """A fit calls a level of a category stage[4]. Where `features` has such names, the column stage is meant."""
    if not any(name.endswith("]") for name in request.features or ()):
        return request
    names = [name for part in (table, *table.sheets) for name in part.headings.values()]
    if request.genes_in_rows:
        columns = matches(request.id_column, table.headings) if request.id_column else list(table.headings)[:2]
        names += [name for column in columns for name in table.grid.texts(column, table.rows)]
    present, features, levels = set(map(fold, names)), [], dict[str, list[str]]()
    for name in request.features or ():
        cuts = [at for at, char in enumerate(name) if char == "[" and fold(name[:at]) in present]
        if cuts and name.endswith("]") and fold(name) not in present:
            name, level = name[: cuts[-1]], name[cuts[-1] + 1 : -1]
            levels.setdefault(name, []).append(level)
        features.append(name)
    return replace(
        request,
        features=list(dict.fromkeys(features)),
        categorical=list(dict.fromkeys([*request.categorical, *levels])),
        levels={fold(name): labels for name, labels in levels.items()} | request.levels,
    )


def select(table: Table, request: ReadRequest) -> Selection:
    """Apply the options that name rows and columns."""
    transposed = request.genes_in_rows
    columns = {column: name for column, name in table.headings.items() if column not in table.descriptions}
    responses = {} if transposed else _find_responses(columns, table, request)
    dropped = {name: matches(name, table.headings) or matches(name, table.quantities) for name in request.drop}
    gone = {column for found in dropped.values() for column in found}
    # drop="" means nameless data, not the column of row names.
    if not next(iter(columns.values())):
        gone.discard(next(iter(columns)))
    taken = gone.union(*responses.values())
    candidates = [column for column in columns if column not in taken]
    id_column, data_columns = find_id_column(table, candidates, request) if candidates else (None, [])
    if id_column is None:
        rows = {row: f"{'V' * transposed}{number}" for number, row in enumerate(table.rows, start=1)}
    else:
        rows = dict(zip(table.rows, table.grid.texts(id_column, table.rows), strict=True))
        if id_column in table.descriptions:
            rows = {row: "" if name in table.no_value else name for row, name in rows.items()}
    kept_columns = {column: columns[column] for column in data_columns}
    all_samples = dict(rows)
    if transposed:  # A dropped column is a sample, unless it holds no numbers.
        were_samples = {at for at in gone if any(map(is_number, table.grid.texts(at, table.rows[:50])))}
        all_samples = {at: name for at, name in columns.items() if at in kept_columns or at in were_samples}
    _check_one_quantity(table, data_columns, request)
    if transposed:
        responses = _find_responses(rows, table, request)
    samples, features = (kept_columns, rows) if transposed else (rows, kept_columns)
    selection = Selection(table, transposed, samples, features, id_column, all_samples, responses)
    for response in request.responses:
        if response not in responses and not find_in_sheets(response, table, request):
            raise _no_response(response, selection, request)
    _drop_rows(rows, dropped, id_column is not None, table)
    for place in set().union(*responses.values()):
        features.pop(place, None)
    selection.covariates = _covariates(set(features.values()), table, request)
    if request.features is not None:
        selection.features = _keep_features(selection, request)
    for kind, names in {"sample": samples, "feature": selection.features}.items():
        if not names and (kind == "sample" or request.features is None):
            raise ValueError(f"{table.source} has no {kind}s to read. Check separator='C' and drop='NAME'.")
        if nameless := [place for place, name in names.items() if not name]:
            raise ValueError(
                f"{table.source}, {selection.place(**{kind: nameless[0]})}: a {kind} has no name "
                f"({len(nameless):,} in all). Name it, or set drop='' to leave out what has none."
            )
    return selection


def find_in_sheets(
    response: str, table: Table, request: ReadRequest, exact: bool = False
) -> list[tuple[Table, list[int]]]:
    """The nearest columns, or groups of columns, that answer to `response`, each after its sheet."""
    only_file = request.response_file is not None and response in request.responses[:1]
    places: list[tuple[Table, list[int]]] = []
    names: dict[int, str] = {}
    for sheet in table.sheets[:1] if only_file else table.sheets:
        path = sheet.prefix.split("$")[:-1]
        entries = [(name, [column]) for column, name in sheet.headings.items() if name]
        for name, columns in (*entries, *sheet.groups.items()):
            for spelling in {name, *("$".join([*path[start:], name]) for start in range(len(path)))}:
                names[len(places)] = spelling
                places.append((sheet, columns))
        if not response and entries:
            return places[:1]
    if exact:
        return [places[at] for at, name in names.items() if name == response]
    # GEO's fields also answer to their full spelling, !Sample_title.
    short = response.removeprefix("sheet$").removeprefix("!").removeprefix("Sample_").removesuffix(":ch1")
    found = [places[at] for at in matches(response, names) or matches(short, names)]
    # A table that is named as a whole is nearer than the columns in it.
    distances = [sheet.distance - (response in sheet.groups) for sheet, _ in found]
    return [place for place, distance in zip(found, distances, strict=True) if distance == min(distances)]


def _find_responses(names: dict[int, str], table: Table, request: ReadRequest) -> dict[str, dict[int, str]]:
    responses = {}
    # The first response is what a response_file is for.
    for response in request.responses[request.response_file is not None :]:
        name = response if response in names.values() else response.removeprefix("X$")
        found = matches(name, names)
        if not found and not request.genes_in_rows:
            for group in matches(response, {name: name for name in table.groups})[:1]:
                responses[response] = {at: names[at].removeprefix(f"{group}.") for at in table.groups[group]}
        # An R vector called y comes before a gene called Y, and an annotation before any gene.
        is_gene = found and (table.is_expression_format or names[found[0]] != name)
        if not found or (is_gene and find_in_sheets(response, table, request, exact=not table.is_expression_format)):
            continue
        place = find_one("response", name, table.source, names)
        responses[response] = {place: names[place]}
    return responses


def text_samples_error(names: list[str], selection: Selection, request: ReadRequest) -> ValueError:
    return ValueError(
        f"{selection.table.source} has text, not a sample's values, under {listing(names)}. Leave it out with "
        f"{request.dropping(names if names[1:] else names[0])}, or set id_column={names[0]!r} if it names the genes."
    )


def _no_response(response: str, selection: Selection, request: ReadRequest) -> ValueError:
    table, transposed = selection.table, selection.genes_in_rows
    if request.response_file is not None:
        sheet = table.sheets[0]
        return not_found("response", response, sheet.source, sheet.headings.values())
    if matches(response, selection.samples) and not table.is_expression_format:
        return ValueError(
            f"response={response!r} is a {'column' if transposed else 'row'} of {table.source}. "
            f"Set genes_in_rows={not transposed}."
        )
    known = [name for sheet in table.sheets for name in (*sheet.groups, *sheet.headings.values())]
    advice = " If another file holds it, set response_file='PATH'."
    return not_found("response", response, table.source, [*known, *table.groups, *selection.features.values()], advice)


def _covariates(features: set[str], table: Table, request: ReadRequest) -> list[str]:
    for name in request.covariates:
        if name in features or name in request.responses:
            raise ValueError(f"covariates={name!r} is already a feature or the response of {table.source}.")
        if not find_in_sheets(name, table, request):
            known = [heading for sheet in table.sheets for heading in sheet.headings.values()]
            raise not_found("covariates", name, f"what {table.source} says about its samples", known)
    # A table that only lies beside this one may be another cohort.
    own = [sheet for sheet in table.sheets if sheet.pairing in ("bound", "file") or table.is_expression_format]
    unused = {name for sheet in own for name in sheet.headings.values()} - features - set(request.responses)
    named = [name for name in (*request.categorical, *(request.features or ())) if name in unused]
    return list(dict.fromkeys([*request.covariates, *named]))


def _drop_rows(rows: dict[int, str], dropped: dict[str, list[int]], named: bool, table: Table) -> None:
    """Remove the rows that `drop` names. A name that a column has means that column."""
    places = places_by_name(rows.items()) if dropped else {}
    for name, columns in dropped.items():
        if columns and name:
            continue
        found = places.get(name) or matches(name, rows)
        if not found and not columns:
            raise not_found("drop", name, table.source, [*table.headings.values(), *(places if named else ())])
        for row in found:
            rows.pop(row, None)


def _check_one_quantity(table: Table, columns: list[int], request: ReadRequest) -> None:
    quantities = list(dict.fromkeys(table.quantities.get(column, "") for column in columns))
    headings = {table.headings[column] for column in columns}
    if len(quantities) > 1 and len(headings) < len(columns):
        raise ValueError(
            f"{table.source} has several quantities for each sample: {listing(quantities)}. "
            f"Leave out all but one, as in {request.dropping(quantities[1:])}."
        )


def _keep_features(selection: Selection, request: ReadRequest) -> dict[int, str]:
    table, features = selection.table, selection.features
    wanted = [name for name in request.features or () if name not in selection.covariates]
    if request.repeated == "rename":
        features = dict(zip(features, make_unique(list(features.values())), strict=True))
    places = places_by_name(features.items())
    if pairs := respellings([name for name in wanted if name not in places], places.keys() - set(wanted), fold):
        places |= {name: places[spelling] for name, spelling in pairs.items()}
        request.notes.append(
            f"{counted(len(pairs), 'feature')} matched {table.source} only when letter case and spaces were set "
            f"aside, such as {min(pairs)!r} with {pairs[min(pairs)]!r}."
        )
    if absent := [name for name in wanted if name not in places]:
        turned = set(absent) & set(selection.samples.values())
        hint = f" Set genes_in_rows={not request.genes_in_rows} to find them." if turned else ""
        for name in selection.text_samples():
            if absent[0] in table.grid.texts(matches(name, table.headings)[0], table.rows):
                hint = f" Set id_column={name!r} to find them."
        error = AbsentFeatures(
            f"{table.source} lacks {len(absent):,} of the {counted(len(wanted), 'feature')} needed: "
            f"{listing(absent)}.{hint}"
        )
        error.names = absent
        raise error
    return {place: name for name in wanted for place in places[name]}

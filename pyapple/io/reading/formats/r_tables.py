"""Which object of an R file holds the features, and which describe the samples."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...r_objects import RItem, open_r
from ..names import find_one, fold, listing, not_found
from ..options import ReadRequest
from ..table import Table
from .r_values import axis_names, columns, is_frame, matrix_of, members, table_of
from .typed import Columns, experiment_table, typed_table

_MAX_DEPTH = 4
_MAX_SHEET_COLUMNS = 1000
_MATRIX_CLASS = re.compile("matrix|array$", re.IGNORECASE)
# The lists of edgeR and limma, and the member of each that holds genes by samples.
_GENE_LISTS = {("DGEList", "counts"), ("EList", "E"), ("EListRaw", "E")}


class _Member(NamedTuple):
    name: str
    item: RItem
    # The lists that it lies in, outermost first.
    parents: tuple[_Member, ...] = ()

    @property
    def path(self) -> str:
        return "$".join(member.name for member in (*self.parents, self)[1:])

    @property
    def is_expression(self) -> bool:
        return bool(self.parents) and (self.parents[-1].item.kind, self.name) in _GENE_LISTS

    @property
    def is_table(self) -> bool:
        """Also if it cannot be read, so that another object is never taken in its place."""
        item = self.item
        is_other = item.is_s4 and (_MATRIX_CLASS.search(item.kind) or self.name.lower() == "x")
        is_other = is_other or "simple_triplet_matrix" in item.classes
        return bool(is_frame(item) or len(item.shape) == 2 or is_experiment(item) or is_other)

    def is_response(self, request: ReadRequest) -> bool:
        is_named = fold(self.name) in ("y", *map(fold, request.responses))
        return not self.item.is_s4 and (is_named or "Surv" in self.item.classes or self.item.shape[1:] == (1,))

    def children(self) -> list[_Member]:
        is_holder = self.item.is_list or self.item.is_workspace or "listData" in self.item.attributes
        if not is_holder or self.is_table or len(self.parents) == _MAX_DEPTH:
            return []
        return [_Member(name, item, (*self.parents, self)) for name, item in members(self.item)]

    def leaves(self) -> Iterator[_Member]:
        for child in (children := self.children()):
            yield from child.leaves()
        if not children:
            yield self


def read_r_table(data: bytes, request: ReadRequest) -> Table:
    root = _Member("", open_r(data, request.limit, request.encoding))
    try:
        return _read(_choose(list(root.leaves()), request), request)
    except (LookupError, AttributeError, TypeError) as error:
        raise ValueError(f"{request.path} is damaged: an object does not fit its own attributes.") from error


def _source(member: _Member, request: ReadRequest) -> str:
    return f"{request.path}, object {member.path!r}" if member.path else str(request.path)


def _read(member: _Member, request: ReadRequest) -> Table:
    item, source = member.item, _source(member, request)
    if is_experiment(item):
        table = read_experiment(item, source, request)
    elif member.is_expression and not request.is_sample_sheet:
        request.refuse("a list of edgeR or limma", "assay")
        genes, matrix = member.parents[-1].item.fields().get("genes"), matrix_of(item, source, request.limit)
        about = columns(genes) if genes and is_frame(genes) else []
        table = experiment_table(source, matrix, axis_names(item, 0), about, axis_names(item, 1))
    else:
        request.refuse("neither an ExpressionSet nor a SummarizedExperiment", "assay")
        table = table_of(item, source, request.limit, request.responses[0] if len(item.shape) == 1 else None)
    if not table.rows or not table.headings.keys() - {0}:
        raise ValueError(f"{source} is empty.")
    if request.is_sample_sheet and "Surv" in item.classes:
        table.groups[member.name or request.responses[0]] = [column for column in table.headings if column]
    if (request.responses or request.covariates or member.is_expression) and not request.is_sample_sheet:
        # In the lists further out, other lists are passed over: test$y is not the response of train$x.
        for steps, parent in enumerate(reversed(member.parents)):
            table.sheets += _sheets(parent, member, 1 + 10 * steps, steps == 0, request)
    return table


def _choose(leaves: list[_Member], request: ReadRequest) -> _Member:
    option = "response_sheet" if request.is_sample_sheet else "r_object"
    if request.r_object is not None:
        inside = [leaf for leaf in leaves if f"${request.r_object}$" in f"${leaf.path}$"]
        if not inside:
            raise not_found(option, request.r_object, request.path, (leaf.path for leaf in leaves))
        leaves = [leaf for leaf in inside if leaf.path == request.r_object] or inside
    tables = [leaf for leaf in leaves if leaf.is_table]
    if request.is_sample_sheet:
        tables = tables or [leaf for leaf in leaves if len(leaf.item.shape) == 1]
    elif len(leaves) > 1:
        others = [table for table in tables if not table.is_response(request)]
        tables = others if others or any(leaf.item.is_s4 for leaf in leaves) else tables
    # A model is a list with a class, and the tables in it are its workings.
    tables = [t for t in tables if t.is_expression or not any(p.item.classes for p in t.parents)] or tables
    if not tables:
        classes = sorted({name for leaf in leaves for name in leaf.item.classes})
        raise ValueError(
            f"{request.path} holds no data frame or matrix{f', only {listing(classes)}' if classes else ''}. "
            "In R, save the features as a matrix, a dgCMatrix or a SummarizedExperiment."
        )
    if not request.is_sample_sheet:
        tables = [table for table in tables if table.name.lower() == "x"] or tables
    if len(tables) > 1:
        raise ValueError(
            f"{request.path} holds the tables {listing([table.path for table in tables])}. "
            f"Choose one, as in {option}={tables[0].path!r}."
        )
    return tables[0]


def _sheets(holder: _Member, features: _Member, distance: int, descend: bool, request: ReadRequest) -> Iterator[Table]:
    """The small tables in a list. Its vectors form a table too, where their lengths and names agree."""
    vectors: dict[tuple[int, tuple[str, ...]], Columns] = {}
    for member in holder.children():
        item = member.item
        if member.path == features.path:
            continue
        if item.shape and item.shape[1:] in ((), (1,)):
            vectors.setdefault((item.shape[0], tuple(axis_names(item, 0) or ())), []).extend(columns(item, member.name))
        elif is_frame(item) or len(item.shape) == 2:
            if (item.shape[1] if item.shape else len(members(item))) <= _MAX_SHEET_COLUMNS:
                sheet = table_of(item, _source(member, request), request.limit)
                sheet.groups[member.name] = [column for column in sheet.headings if column]
                yield replace(sheet, pairing="beside", prefix=f"{member.path}$", distance=distance + 1)
        elif descend and item.is_list and not item.classes:
            yield from _sheets(member, features, distance + 1, descend, request)
    for (_, names), group in vectors.items():
        sheet = typed_table(_source(holder, request), list(names), group)
        sheet.pairing = "loose" if holder.item.is_workspace else "beside"
        yield replace(sheet, prefix=f"{holder.path}$".removeprefix("$"), distance=distance)


def is_experiment(item: RItem) -> bool:
    """An ExpressionSet or a SummarizedExperiment. They are known by their slots, so that subclasses count too."""
    return any(item.attributes.keys() >= slots for slots in ({"assayData", "phenoData"}, {"assays", "colData"}))


def read_experiment(item: RItem, source: str, request: ReadRequest) -> Table:
    if "assayData" in item.attributes:
        assays, usual = item.attributes["assayData"].fields(), "exprs"
        samples, genes = item.attributes["phenoData"].attributes["data"], _slot(item, "featureData", "data")
        gene_names = None
    else:
        assays = _assays(item)
        usual, samples = next(iter(assays), ""), item.attributes["colData"]
        genes = _slot(item, "rowRanges", "elementMetadata") or _slot(item, "elementMetadata")
        ranges = _slot(item, "rowRanges", "partitioning") or _slot(item, "rowRanges", "ranges") or item
        gene_names = ranges.labels("NAMES")
    sample_names = axis_names(samples, 0)
    sheet = table_of(samples, source, request.limit)
    if request.is_sample_sheet:
        return sheet
    if not request.assay and usual not in assays:
        choice = f"the assays {listing(assays)}. Choose one, as in assay={min(assays)!r}" if assays else "no assay"
        raise ValueError(f"{source} has {choice}.")
    name = find_one("assay", request.assay or usual, source, {name: name for name in assays})
    assay = assays[name]
    matrix = matrix_of(assay, f"{source}, assay {name!r}", request.limit)
    # An ExpressionSet's samples are named by its matrix, and a SummarizedExperiment's by its annotation.
    names = ("colData" in item.attributes and sample_names) or axis_names(assay, 1) or sample_names
    table = experiment_table(source, matrix, gene_names or axis_names(assay, 0), columns(genes) if genes else [], names)
    table.sheets = [sheet]
    return table


def _slot(item: RItem | None, *path: str) -> RItem | None:
    for name in path:
        item = None if item is None else item.attributes.get(name)
    return item


def _assays(item: RItem) -> dict[str, RItem]:
    holder = _slot(item, "assays", "data")
    if environment := _slot(item, "assays", ".xData"):  # Older releases kept them in a reference class.
        fields = environment.fields()
        holder = fields.get(".->data") or fields.get("data")
    return dict(members(holder)) if holder else {}

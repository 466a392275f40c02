"""ExpressionSet, SummarizedExperiment and their subclasses, which are known by their slots."""

from __future__ import annotations

from ...r_objects import RItem
from ..names import find_one, listing
from ..options import Request
from ..table import Table
from .r_values import axis_names, columns, matrix_of, members, table_of
from .typed import experiment_table


def is_experiment(item: RItem) -> bool:
    return any(item.attributes.keys() >= slots for slots in ({"assayData", "phenoData"}, {"assays", "colData"}))


def read_experiment(item: RItem, source: str, request: Request) -> Table:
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

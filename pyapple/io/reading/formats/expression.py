"""The text formats of expression data: GEO series matrix, GCT and CLS, featureCounts and cBioPortal."""

from collections import Counter, defaultdict

from ..names import clean, fold
from ..numerals import Cell, as_text
from ..options import ReadRequest
from ..table import Sheet, Table, Variable
from .headers import table_below
from .typed import Columns, typed_table

_GEO_BEGIN = "!series_matrix_table_begin"
_GEO_END = "!series_matrix_table_end"
_GCT_MISSING = {"-666", "-666.0", "na"}
_FEATURECOUNTS = ["chr", "start", "end", "strand", "length"]


def geo_table(sheet: Sheet, request: ReadRequest) -> Table:
    """The values of a series matrix, with its !Sample lines as a sheet."""
    keys = [key.lower() for key in sheet.texts(0, range(len(sheet.widths)))]
    for marker in (_GEO_BEGIN, _GEO_END):
        if marker not in keys:
            raise ValueError(f"{sheet.source} lacks the line {marker}: it is truncated, or no series matrix.")
    header, end = keys.index(_GEO_BEGIN) + 1, keys.index(_GEO_END)
    if end <= header + 1 and not request.is_sample_sheet:
        raise ValueError(
            f"{sheet.source} describes samples but holds no values, as is usual for sequencing. Read the "
            f"series' supplementary file, with response_file={sheet.source!r}."
        )
    samples = sheet.row_texts(header)[1:]
    lines = [sheet.row_texts(row) for row in range(header) if keys[row].startswith("!sample_")]
    # The preamble's own order counts, in case the table's columns have been moved since.
    accessions = next((line[1:] for line in lines if line[0].lower() == "!sample_geo_accession"), samples)
    fields = [(name, Variable(cells)) for name, cells in _geo_fields(lines, len(accessions)).items()]
    about_samples = _sample_sheet(sheet, accessions, fields)
    if request.is_sample_sheet:
        return about_samples
    table = table_below(sheet, header, range(header + 1, end), request)
    table.is_expression_format, table.sheets = True, [about_samples]
    return table


def _sample_sheet(sheet: Sheet, samples: list[str], fields: Columns) -> Table:
    table = typed_table(sheet.source, samples, fields)
    table.grid.marks_missing, table.grid.usual_decimal = False, sheet.usual_decimal
    return table


def _geo_fields(lines: list[list[str]], sample_count: int) -> dict[str, list[Cell]]:
    """Characteristics by key, then the other fields. A key need not be on the same line for every sample."""
    characteristics: dict[str, list[Cell]] = defaultdict(lambda: [""] * sample_count)
    fields: dict[str, list[Cell]] = defaultdict(lambda: [""] * sample_count)
    copies: Counter[tuple[str, int, bool]] = Counter()
    for heading, *texts in lines:
        field = heading[len("!Sample_") :]
        for sample, text in enumerate(texts[:sample_count]):
            key, colon, value = text.partition(":")
            is_keyed = field.startswith("characteristics") and bool(colon)
            name = clean(key) + ":ch2" * field.endswith("ch2") if is_keyed else field
            if text:  # What a sample has several times becomes name, name.1, name.2, as in R.
                number = copies[name, sample, is_keyed]
                cells = (characteristics if is_keyed else fields)[f"{name}.{number}" if number else name]
                cells[sample] = value if is_keyed else text
                copies[name, sample, is_keyed] += bool(cells[sample])
    return dict(characteristics) | {name: cells for name, cells in fields.items() if name not in characteristics}


def gct_table(sheet: Sheet, request: ReadRequest) -> Table:
    """The values of a GCT file, with the metadata rows of version 1.3 as a sheet."""
    version = sheet.row_texts(0)[0]
    sizes = " ".join(sheet.row_texts(1)).split() if len(sheet.widths) > 2 else []
    if version == "#1.2" and len(sizes) == 2:
        sizes += ["1", "0"]
    if len(sizes) != 4 or not all(size.isdecimal() for size in sizes):
        raise ValueError(f"{sheet.source} begins as GCT {version[1:]}, but the sizes and table do not follow.")
    genes, samples, gene_fields, sample_fields = map(int, sizes)
    table = table_below(sheet, 2, range(3, len(sheet.widths)), request)
    table.is_expression_format = True
    table.descriptions = {column for column in table.headings if 0 < column <= gene_fields}
    columns = [column for column in table.headings if column > gene_fields]
    metadata, table.rows = table.rows[:sample_fields], table.rows[sample_fields:]
    if (len(table.rows), len(columns)) != (genes, samples):
        raise ValueError(
            f"{sheet.source}, {sheet.place(1)} declares {genes:,} genes by {samples:,} samples, but the "
            f"table is {len(table.rows):,} by {len(columns):,}. The file is truncated, or that line is wrong."
        )
    table.no_value = _GCT_MISSING if version == "#1.3" and request.na_values is None else set()
    fields: dict[str, Variable] = {}
    for row in metadata:
        cells = ["" if as_text(cell) in table.no_value else cell for cell in sheet.cells(row, columns)]
        fields.setdefault(sheet.texts(0, [row])[0], Variable(cells))
    table.sheets = [_sample_sheet(sheet, [table.headings[column] for column in columns], list(fields.items()))]
    return table.sheets[0] if request.is_sample_sheet else table


def cls_table(lines: list[str], request: ReadRequest) -> Table:
    """The classes, or the numeric profiles, that a CLS file gives to the samples of a GCT file, in their order."""
    source = str(request.path)
    if not request.is_sample_sheet:
        raise ValueError(f"{source} is a CLS file, which holds only labels. Give it as the GCT file's response_file.")
    first, *rest = [line.strip() for line in lines if line.strip()]
    if first == "#numeric":
        profiles = zip(rest[::2], rest[1::2], strict=False)
        columns = [(name.lstrip("# "), Variable(values.split())) for name, values in profiles]
    else:
        size, class_count, _ = map(int, first.split())
        names = rest.pop(0).lstrip("#").split() if rest and rest[0].startswith("#") else None
        labels = " ".join(rest).split()
        if len(labels) != size or not len(set(labels)) <= class_count == len(names or range(class_count)):
            raise ValueError(
                f"{source} declares {size:,} samples in {class_count:,} classes, but names {len(names or ()):,} "
                f"classes and has {len(labels):,} labels of {len(set(labels)):,} kinds."
            )
        columns = [("class", Variable(_class_names(labels, names, request) if names else labels, names))]
    if len(columns) == 1:  # It answers to any name.
        columns = [(request.responses[0] or columns[0][0], columns[0][1])]
    table = typed_table(source, None, columns)
    table.grid.marks_missing, table.pairing = False, "order"
    return table


def _class_names(labels: list[str], names: list[str], request: ReadRequest) -> list[str]:
    """GenePattern gives the label 0 the first name. GSEA gives it to the label that comes first."""
    by_name = {fold(name): name for name in names} | {name: name for name in names}
    spelled = [by_name.get(label) or by_name.get(fold(label), "") for label in labels]
    gsea = dict(zip(dict.fromkeys(labels), names, strict=False))
    numbered = {str(number): name for number, name in enumerate(names)}
    is_numbered = numbered.keys() >= set(labels)
    if all(spelled) and not is_numbered:
        return spelled
    named = [(numbered if is_numbered else gsea)[label] for label in labels]
    if not is_numbered or not numbered.items() >= gsea.items() or (all(spelled) and spelled != named):
        request.notes.append(
            f"{request.path}: the label {labels[0]} was read as {named[0]!r}. GenePattern numbers the names from 0 and "
            f"GSEA takes them in the order of the labels{'' if is_numbered else ', as was done here'}. Write names "
            "that are no numbers in place of the labels to settle it."
        )
    return named


def with_gene_columns(table: Table, request: ReadRequest) -> Table:
    """`table`, with the columns set aside in which featureCounts, cBioPortal or GSEA describe each gene."""
    headings = [fold(table.headings.get(column, "")) for column in range(6)]
    if headings[1:] == _FEATURECOUNTS and (headings[0] == "geneid" or request.genes_in_rows):
        table.is_expression_format, table.descriptions = True, {1, 2, 3, 4, 5}
    elif headings[:2] in (["hugo_symbol", "entrez_gene_id"], ["name", "description"]) and request.genes_in_rows:
        table.is_expression_format, table.descriptions = True, {1}
    return table

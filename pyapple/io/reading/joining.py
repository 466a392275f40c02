"""The one join of samples with the rows of a sheet, whether that lies in the same file or in another."""

import re
from collections.abc import Iterable

from .identifiers import are_row_numbers, names_identifiers
from .names import counted, find_one, fold, listing, places_by_name, respellings
from .numerals import is_number
from .options import ReadRequest
from .roles import Selection, text_samples_error
from .table import Table

# Sample sheets are narrow; the rest of a wider table is measurements.
_SEARCHED_COLUMNS = 300
# Counting programs name a sample by its file, to which aligners have added their own marks.
_FILE_ENDING = re.compile(
    r"([._-]?(Aligned\.\w+(\.out)?|accepted_hits)|[._](sorted|sort|markdup|dedup))*\.(bam|sam|cram|cel|f(ast)?q)(\.gz)?$",
    re.IGNORECASE,
)
# TCGA and cBioPortal name a sample by its patient, and two digits for its kind.
_OF_PATIENT = re.compile(r"(TCGA.\w\w.\w{4}(?=.\d\d)|.+(?=[-.]\d\d[A-Z]?$))[-.].+")


def join(
    sheet: Table, wanted: list[int], selection: Selection, request: ReadRequest
) -> tuple[dict[int, int], int | None]:
    """The sheet's row for each sample that has one, and the column that they were joined by.

    `wanted` are the columns to be taken. Position is used only where no names could join.
    """
    keys = _keys(sheet, wanted, selection, request)
    key = _best_key(keys, sheet, selection)
    if key is None:
        _check_position_will_do(keys, sheet, selection, request)
    elif keys[key] != list(selection.all_samples.values()):
        if sheet.pairing != "file" and (not selection.has_sample_names or (sheet.pairing == "loose" and key)):
            request.notes.append(
                f"The response was put in the order of the samples by {_describe(key, sheet)} of {sheet.source}. "
                "Set response_id_column=False if it was in their order already."
            )
        return _rows_by_name(key, sheet, wanted, selection, request), key
    # A column that was dropped may describe the genes, and be no sample.
    is_whole = len(sheet.rows) == len(selection.samples) and selection.genes_in_rows
    samples = selection.samples if is_whole else selection.all_samples
    if len(sheet.rows) != len(samples):
        if (names := selection.text_samples()) and len(sheet.rows) != len(selection.features):
            raise text_samples_error(names, selection, request)
        turn = f" If rows and columns are the other way round, set genes_in_rows={not selection.genes_in_rows}."
        turn *= not selection.table.is_expression_format
        raise ValueError(
            f"{sheet.headings[wanted[0]]!r} in {sheet.source} has {counted(len(sheet.rows), 'value')} for the "
            f"{counted(len(samples), 'sample')} of {selection.table.source}.{turn}"
        )
    rows = dict(zip(samples, sheet.rows, strict=True))
    return {sample: rows[sample] for sample in selection.samples}, key


def _stem(name: str) -> str:
    """The sample in a file's name, or in its folder's: a, for dir/a.sorted.bam and for a/accepted_hits.bam."""
    stem, is_file = _FILE_ENDING.subn("", name)
    return re.split(r"[/\\]", stem.rstrip("/\\"))[-1] if is_file else name


def _loose(name: str) -> str:
    """A key that survives letter case and R's make.names, which turns 01-A into X01.A."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[^\w]", ".", fold(name)))


def _partners(samples: Iterable[str], names: list[str], heading: str = "") -> dict[str, str]:
    """The name in a sheet's column that stands for each sample, where there is one."""
    samples, known = set(samples), set(names) - {""}
    partners = {name: name for name in samples & known}
    for key in (_stem, _loose, lambda name: _loose(_stem(name))):
        partners |= respellings(samples - partners.keys(), known - set(partners.values()), key)
    for sample in samples - partners.keys():
        patient = _OF_PATIENT.fullmatch(sample) if "patient" in fold(heading) or sample.startswith("TCGA") else None
        if patient and (spellings := {patient[1], patient[1].replace(".", "-")} & known):
            partners[sample] = min(spellings)
    return partners


def _describe(key: int, sheet: Table) -> str:
    return repr(sheet.headings[key]) if sheet.headings[key] else "the row names"


def _keys(sheet: Table, wanted: list[int], selection: Selection, request: ReadRequest) -> dict[int, list[str]]:
    """The columns that may name the samples."""
    headings, choice = sheet.headings, request.response_id_column
    if choice is False or sheet.pairing == "order":
        return {}
    if choice is not None and (sheet.pairing == "file" or request.response_file is None):
        column = find_one("response_id_column", choice, sheet.source, headings)
        return {column: sheet.grid.texts(column, sheet.rows)}
    others = [column for column in headings if column not in wanted][:_SEARCHED_COLUMNS]
    if sheet.pairing == "bound":
        others = [column for column in others[:1] if not headings[column]]
    keys = {column: sheet.grid.texts(column, sheet.rows) for column in others}
    # R's row numbers would match samples that happen to be numbered, in the wrong order.
    if sheet.pairing == "file" and len(keys) > 1 and not headings[others[0]] and are_row_numbers(keys[others[0]]):
        del keys[others[0]]
    samples = set(selection.all_samples.values())
    if not selection.has_sample_names:
        if sheet.pairing == "file" or selection.genes_in_rows or selection.table.headings.get(0) != "":
            return {}
        # The table's own row names are 1 to n, and only identifiers that are just those can be meant.
        return {at: names for at, names in keys.items() if _is_headed(at, sheet) and sorted(names) == sorted(samples)}
    # By chance, ages would match some numbered samples, and batches A and B some lettered ones.
    words = {at for at, names in keys.items() if 2 * len(set(names)) > len(names) and not any(map(is_number, names))}
    likely = {at: names for at, names in keys.items() if _is_headed(at, sheet) or at in words or samples <= set(names)}
    return keys if sheet.pairing == "file" else likely


def _is_headed(column: int, sheet: Table) -> bool:
    return not sheet.headings[column] or names_identifiers(sheet.headings[column])


def _best_key(keys: dict[int, list[str]], sheet: Table, selection: Selection) -> int | None:
    """The column that matches most samples, unless another could be the key too and would pair them otherwise."""
    headings, rows = sheet.headings, {}
    for column, names in keys.items():
        row_of = {name: row for row, name in enumerate(names)}
        partners = _partners(selection.samples.values(), names, headings[column])
        rows[column] = {sample: row_of[name] for sample, name in partners.items()}
    best = max(rows, key=lambda column: len(rows[column]), default=None)
    if best is None or not rows[best]:
        return None
    # A row counter matches numbered samples by chance, so it yields even to identifiers that match none.
    counters = {at for at, names in keys.items() if are_row_numbers(names) and not _is_headed(at, sheet)}
    rivals = [
        at
        for at, names in keys.items()
        if len(rows[at]) == len(rows[best])
        or (2 * len(rows[at]) >= len(rows[best]) and len(set(names)) >= 0.9 * len(names))
        or (best in counters and _is_headed(at, sheet))
    ]
    strong = [at for at in rivals if 2 * len(rows[at]) >= len(rows[best])]
    if namesakes := [at for at in strong if headings[at] and fold(headings[at]) == fold(selection.samples_heading)]:
        rivals = namesakes
    elif any(_is_headed(at, sheet) for at in strong):
        rivals = [at for at in rivals if at not in counters]
    best = max(rivals, key=lambda column: len(rows[column]))
    if others := [at for at in rivals if not (rows[at] and rows[at].items() <= rows[best].items())]:
        found = " and ".join(f"{headings[at]!r} ({len(rows[at]):,} match)" for at in sorted([best, *others[:3]]))
        raise ValueError(
            f"{sheet.source}: the columns {found} could each name the samples, but differ. Choose "
            f"{' or '.join(f'response_id_column={headings[at]!r}' for at in sorted([best, others[0]]))}."
        )
    return best


def _check_position_will_do(
    keys: dict[int, list[str]], sheet: Table, selection: Selection, request: ReadRequest
) -> None:
    """A second file is paired by position only on request. In one file, names that differ are reported."""
    source, examples = selection.table.source, listing(selection.samples.values(), 3)
    if request.response_id_column is False:
        return
    must_join = sheet.pairing == "file" or (request.response_id_column is not None and bool(keys))
    if must_join and not selection.has_sample_names:
        raise ValueError(
            f"{source} has no sample names to join {sheet.source} by. Set "
            "id_column='NAME', or response_id_column=False if both files have the samples in one order."
        )
    needed = 1 if must_join else len(sheet.rows)
    is_turned = not selection.table.is_expression_format and any(
        len(_partners(selection.features.values(), names)) >= needed for names in keys.values()
    )
    if must_join or (is_turned and len(sheet.rows) != len(selection.all_samples)):
        advice = (
            f"Its names match the features, so set genes_in_rows={not selection.genes_in_rows}."
            if is_turned
            else "Check id_column='NAME' and response_id_column='NAME', or set response_id_column=False if "
            "both have the samples in the same order."
        )
        raise ValueError(f"{sheet.source} names none of the samples of {source}, which are {examples}. {advice}")
    for column, names in keys.items():
        if (_is_headed(column, sheet) or len(set(names)) == len(names) > 2) and not are_row_numbers(names):
            turn = f", or genes_in_rows={not selection.genes_in_rows}, since they match the features" * is_turned
            request.notes.append(
                f"The response was paired with the samples by position, because {_describe(column, sheet)} of "
                f"{sheet.source} ({listing(names, 3)}) and the samples' names ({examples}) differ. Make them agree, "
                f"or set response_id_column=False to confirm the order{turn}."
            )
            return


def _rows_by_name(
    key: int, sheet: Table, wanted: list[int], selection: Selection, request: ReadRequest
) -> dict[int, int]:
    source, data_source, names = sheet.source, selection.table.source, sheet.grid.texts(key, sheet.rows)
    rows = places_by_name(zip(sheet.rows, names, strict=True))
    partners = _partners(selection.all_samples.values(), names, sheet.headings[key])
    matched = {sample: partners[name] for sample, name in selection.samples.items() if name in partners}
    pairs = [(selection.samples[sample], name) for sample, name in matched.items()]
    if altered := [(ours, name) for ours, name in pairs if name + "-" not in ours and _stem(name) != _stem(ours)]:
        request.notes.append(
            f"{counted(len(altered), 'sample')} matched {source} only when letter case and punctuation "
            f"were set aside, such as {altered[0][0]!r} with {altered[0][1]!r}."
        )
    if shared := [name for name, ours in places_by_name(dict.fromkeys(pairs)).items() if ours[1:]]:
        request.notes.append(f"Several samples of {data_source} take the response of one patient: {listing(shared)}.")
    lost = [name for name in selection.samples.values() if name not in partners]
    unused = sorted(rows.keys() - {"", *partners.values()}, key=rows.__getitem__)
    for left, here, there in ((lost, data_source, source), (unused, source, data_source)):
        if left:
            count = counted(len(left), "sample")
            request.notes.append(f"Left out {count} of {here} with no match in {there}: {listing(left)}.")
    # A sample may have several rows, as in the SDRF of a two-colour array, if they agree.
    for name in (name for name in matched.values() if len(rows[name]) > 1):
        for column in wanted:
            first, *others = sheet.grid.texts(column, rows[name])
            if others := [text for text in others if fold(text) != fold(first)]:
                raise ValueError(
                    f"{source} gives the sample {name!r} two responses, {first!r} and {others[0]!r}. Remove "
                    "one, or join by another column with response_id_column='NAME'."
                )
    return {sample: rows[name][0] for sample, name in matched.items()}

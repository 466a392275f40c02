"""Groups of features in files: GMT, and tables of features and their groups."""

import contextlib
import csv
import os
import re
from collections.abc import Collection

from ...exceptions import warn
from ...inputs.gene_sets import GeneSets
from ..unpacking import read_bytes
from .formats import check_readable, open_table
from .formats.decoding import text_lines
from .names import clean, quoted
from .options import checked_request

_WEIGHT = re.compile(r",-?\d+\.\d+$")  # Enrichr writes one after each gene
_LAYOUT = "Each line of a GMT file holds a set's name, a description and its genes, with tabs between."


def read_gene_sets(
    path: str | os.PathLike[str], *, encoding: str | None = None, max_megabytes: float = 2000
) -> GeneSets:
    """Read a GMT file of gene sets, as MSigDB, Reactome and Enrichr publish them, for `feature_groups`.

    Parameters
    ----------
    path : str or path
        Each line holds a set's name, a description and its genes, with tabs between. The file may be compressed.
    encoding, max_megabytes
        As in `read_data`.

    Returns
    -------
    Mapping
        A dict from each set's name to its genes. A fit leaves out the genes that X lacks, and counts them, whereas
        in a plain dict an unknown name is an error. To keep only some sets, delete the others from it.

    Raises
    ------
    ValueError
        If the file has another layout, or two sets of one name. The message gives the line.

    Examples
    --------
    >>> with open("sets.gmt", "w") as file:
    ...     print("P53_PATHWAY", "na", "TP53", "MDM2", sep="\\t", file=file)
    >>> pyapple.read_gene_sets("sets.gmt")["P53_PATHWAY"]
    ['TP53', 'MDM2']
    """
    request = checked_request({"path": path, "encoding": encoding, "max_megabytes": max_megabytes})
    data, sets, line_of = read_bytes(request.limit), GeneSets(), dict[str, int]()
    check_readable(data, request)
    for number, record in _records([line.decode() for line in text_lines(data, request)]):
        name, *cells = map(clean, record or [""])
        genes = list(dict.fromkeys(_WEIGHT.sub("", cell) for cell in cells[1:] if cell))
        if not (name or genes) or (name.startswith("#") and not genes):
            continue
        where = f"{request.path}, line {number}"
        if not cells and re.search(r"[ ,;|]", name):
            raise ValueError(f"{where} has no tab: {quoted(name)}. {_LAYOUT}")
        if not name:
            raise ValueError(f"{where} has genes, but no name for their set. {_LAYOUT}")
        if ".gmx" in map(str.lower, request.path.suffixes) or (genes and {name, *genes} == {"na"}):
            raise ValueError(f"{request.path} has a set in each column, as a GMX file does. Transpose it. {_LAYOUT}")
        if set(sets.setdefault(name, genes)) != set(genes):
            raise ValueError(f"{where} has the set {name!r} again, with other genes than on line {line_of[name]}.")
        line_of[name] = number
    if not any(sets.values()):
        raise ValueError(f"{request.path} holds no set with a gene. {_LAYOUT}")
    for note in request.notes:
        warn(note)
    return GeneSets({name: genes for name, genes in sets.items() if genes})


def _records(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Each after its line's number. A spreadsheet quotes cells, but a description may also hold a stray quote."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter="\t", strict=True)
    with contextlib.suppress(csv.Error):
        records = [(reader.line_num, cells) for cells in reader]
        if not any("\t" in cell for _, cells in records for cell in cells):
            return records
    return [(number, line.split("\t")) for number, line in enumerate(lines, start=1)]


def read_group_table(path: str, features: Collection[str]) -> GeneSets:
    """From a table with two columns, in either order: a feature, and a group that it is in."""
    table = open_table(checked_request({"path": path, "max_megabytes": 100}))
    # A file without a header has a feature in its place.
    has_header = not any(heading in features for heading in table.headings.values())
    columns = [[name] * (not has_header) + table.grid.texts(at, table.rows) for at, name in table.headings.items()]
    if len(columns) == 3 and not table.headings.get(0):  # R's row numbers
        del columns[0]
    if len(columns) != 2:
        raise ValueError(f"{path} must have two columns, the feature and its group, but has {len(columns):,}.")
    columns.sort(key=lambda names: -len({name for name in names if name in features}))
    sets = GeneSets()
    for feature, group in filter(all, dict.fromkeys(zip(*columns, strict=True))):
        sets.setdefault(group, []).append(feature)
    return sets

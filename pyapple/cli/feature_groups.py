"""The groups that `--feature-groups` gives, in place or in files."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

from ..exceptions import warn
from ..io.reading.names import counted, listing
from ..io.reading.options import checked_request


def read_feature_groups(words: list[str], features: Collection[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for word in words:
        if "=" in word and not Path(word).exists():
            group, _, members = word.partition("=")
            groups.setdefault(group, []).extend(member.strip() for member in members.split(","))
            continue
        pairs = dict.fromkeys(pair for pair in _pairs(word, features) if all(pair))
        absent = dict.fromkeys(feature for feature, _ in pairs if feature not in features)
        if all(feature in absent for feature, _ in pairs):
            raise ValueError(f"{word} names none of the features, which are {listing(features, 3)}.")
        if absent:  # Gene sets are written for the whole genome.
            warn(f"{word} has {counted(len(absent), 'name')} that no feature has: {listing(absent)}.")
        for feature, group in pairs:
            if feature not in absent:
                groups.setdefault(group, []).append(feature)
    return groups


def _pairs(path: str, features: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each feature with its group."""
    from ..io.reading.formats import open_table  # Deferred, because it imports pandas.
    from ..io.reading.formats.decoding import text_lines
    from ..io.unpacking import read_bytes

    request = checked_request({"path": path, "max_megabytes": 100})
    if ".gmt" in map(str.lower, request.path.suffixes):
        for line in text_lines(read_bytes(request.limit), request):
            cells = [cell.strip() for cell in line.decode().split("\t")]
            yield from ((feature, cells[0]) for feature in cells[2:])
        return
    table = open_table(request)
    # A file without a header has a feature in its place.
    has_header = not any(heading in features for heading in table.headings.values())
    columns = [[name] * (not has_header) + table.grid.texts(at, table.rows) for at, name in table.headings.items()]
    if len(columns) == 3 and not table.headings.get(0):  # R's row numbers
        del columns[0]
    if len(columns) != 2:
        raise ValueError(f"{path} must have two columns, the feature and its group, but has {len(columns):,}.")
    columns.sort(key=lambda names: -len({name for name in names if name in features}))
    yield from zip(*columns, strict=True)

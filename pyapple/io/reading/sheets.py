"""Finding a response by name among the sample sheets of a table."""

from __future__ import annotations

from typing import NamedTuple

from .names import matches
from .options import Request
from .table import Table


class Found(NamedTuple):
    sheet: Table
    columns: list[int]


def find_in_sheets(response: str, table: Table, request: Request, exact: bool = False) -> list[Found]:
    """The nearest columns, or groups of columns, that answer to `response`."""
    only_file = request.response_file is not None and response in request.responses[:1]
    places: list[Found] = []
    names: dict[int, str] = {}
    for sheet in table.sheets[:1] if only_file else table.sheets:
        path = sheet.prefix.split("$")[:-1]
        entries = [(name, [column]) for column, name in sheet.headings.items() if name]
        for name, columns in (*entries, *sheet.groups.items()):
            for spelling in {name, *("$".join([*path[start:], name]) for start in range(len(path)))}:
                names[len(places)] = spelling
                places.append(Found(sheet, columns))
        if not response and entries:
            return places[:1]
    if exact:
        return [places[at] for at, name in names.items() if name == response]
    # GEO's fields also answer to their full spelling, !Sample_title.
    short = response.removeprefix("sheet$").removeprefix("!").removeprefix("Sample_").removesuffix(":ch1")
    found = [places[at] for at in matches(response, names) or matches(short, names)]
    nearest = min((_distance(place, response) for place in found), default=0)
    return [place for place in found if _distance(place, response) == nearest]


def _distance(place: Found, response: str) -> int:
    """A table that is named as a whole is nearer than the columns in it."""
    return place.sheet.distance - (response in place.sheet.groups)

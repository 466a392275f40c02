"""Tidying, finding and listing names."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import count, islice

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


def clean(text: str) -> str:
    """`text` without what cannot be seen: outer spaces, zero-width marks, decomposed accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ")
    text = text.strip()
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def fold(text: str) -> str:
    """A key under which names are equal whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def matches[K](wanted: str, names: Mapping[K, str]) -> list[K]:
    """The keys of the names equal to `wanted` or, failing that, equal but for case and spacing."""
    key = fold(wanted)
    exact = [place for place, name in names.items() if name == wanted]
    return exact or [place for place, name in names.items() if fold(name) == key]


def respellings(unmatched: Iterable[str], spare: Iterable[str], key: Callable[[str], str]) -> dict[str, str]:
    """Pairs of leftover names that are alike under `key`, and like no third."""
    ours, theirs = (places_by_name((name, key(name)) for name in names) for names in (unmatched, spare))
    return {
        names[0]: theirs[alike][0] for alike, names in ours.items() if len(names) == len(theirs.get(alike, ())) == 1
    }


def make_unique(names: list[str]) -> list[str]:
    """Number the repeats as R's make.unique does: a, a.1, a.2."""
    taken, numbers = set(names), dict[str, Iterator[int]]()

    def numbered(name: str) -> str:
        if name not in numbers:
            numbers[name] = count(1)
            return name
        return next(new for number in numbers[name] if (new := f"{name}.{number}") not in taken)

    return list(map(numbered, names))


def places_by_name[K](names: Iterable[tuple[K, str]]) -> dict[str, list[K]]:
    places: dict[str, list[K]] = {}
    for place, name in names:
        places.setdefault(name, []).append(place)
    return places


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Collection[str], most: int = 8) -> str:
    shown = ", ".join(map(quoted, islice(names, most)))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class NotFound(ValueError):
    """An option names something that the file lacks."""

    option = wanted = ""


class AbsentFeatures(ValueError):
    """The file lacks these `names` among the features that were asked for."""

    names: Collection[str] = ()


def not_found(option: str, wanted: str, source: object, names: Iterable[str], advice: str = "") -> NotFound:
    known = {fold(name): name for name in names if name}
    message = f"{option}={wanted!r} matches nothing in {source}."
    if close := difflib.get_close_matches(fold(wanted), known, n=1, cutoff=0.7):
        message += f" Did you mean {option}={known[close[0]]!r}?"
    error = NotFound((f"{message} It has {listing(known.values(), 12)}." if known else message) + advice)
    error.option, error.wanted = option, wanted
    return error


def find_one[K](option: str, wanted: str, source: object, names: Mapping[K, str]) -> K:
    """The key of the only name that the option can mean."""
    found = matches(wanted, names)
    if not found:
        raise not_found(option, wanted, source, names.values())
    if found[1:]:
        alike = [names[key] for key in found]
        advice = f"Spell one exactly, as in {option}={alike[0]!r}" if len(set(alike)) > 1 else "Rename all but one"
        raise ValueError(f"{option}={wanted!r} matches {len(found)} names in {source}: {listing(alike)}. {advice}.")
    return found[0]

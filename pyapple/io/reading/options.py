"""The checked options of one call of `read_data`."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...support.arguments import check_choice, check_flag, check_integer, check_number
from ..unpacking import SizeLimit
from .names import clean, fold, listing

IdColumn = str | Literal[False] | None


@dataclass(frozen=True)
class ReadRequest:
    """What to read and how. The fields are the arguments of `read_data`, except the last three."""

    path: Path
    # Empty for no response, and [""] for the only one of a CLS file.
    responses: list[str]
    max_megabytes: float
    genes_in_rows: bool = False
    id_column: IdColumn = None
    drop: list[str] = field(default_factory=list)
    features: list[str] | None = None
    categorical: list[str] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    response_file: Path | None = None
    response_id_column: IdColumn = None
    response_sheet: str | None = None
    sheet: str | None = None
    r_object: str | None = None
    assay: str | None = None
    classes: list[str] | None = None
    header_line: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    na_values: list[str] | None = None
    missing: str = "error"
    repeated: str = "error"
    # The labels that columns are known to have, by `fold` of their names. They are never missing values or numbers.
    levels: dict[str, list[str]] = field(default_factory=dict)
    is_sample_sheet: bool = False
    # Warnings wait here, so that a call that fails gives its error alone.
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.response_file is not None and not (self.responses or self.covariates) and self.features is None:
            raise ValueError("response_file needs response='NAME', the column to take from it.")
        if self.response_file is None and self.response_sheet is not None:
            raise ValueError("response_sheet needs response_file='PATH'.")
        for option in ("response_id_column", "classes")[bool(self.response_file or self.covariates) :]:
            if getattr(self, option) is not None and not self.responses:
                raise ValueError(f"{option} needs response='NAME'.")

    def for_response_file(self) -> ReadRequest:
        """The request that opens the second file."""
        assert self.response_file is not None
        second = ReadRequest(self.response_file, self.responses or [""], self.max_megabytes, is_sample_sheet=True)
        sheet = self.response_sheet
        return replace(second, sheet=sheet, r_object=sheet, encoding=self.encoding, notes=self.notes)

    def refuse(self, kind: str, *options: str) -> None:
        """Stop if one of `options` was given for a file of this kind."""
        for option in options:
            if (value := getattr(self, option)) is not None and not self.is_sample_sheet:
                raise ValueError(f"{option}={value!r} does not apply to {self.path}, which is {kind}.")

    def dropping(self, names: str | list[str]) -> str:
        """The option that leaves out `names` too, ready to paste."""
        every = list(dict.fromkeys([*self.drop, *([names] if isinstance(names, str) else names)]))
        return f"drop={names if every == [names] else every!r}"

    @property
    def limit(self) -> SizeLimit:
        refusal = (
            f"which max_megabytes={self.max_megabytes:.10g} does not allow. "
            "Raise the limit if the file is sound and memory allows."
        )
        return SizeLimit(self.path, int(self.max_megabytes * 1e6), refusal)


def checked_request(arguments: dict[str, Any]) -> ReadRequest:
    """From the arguments of `read_data`, by name."""
    required = ("path", "genes_in_rows", "missing", "repeated", "max_megabytes")
    given = {name: value for name, value in arguments.items() if value is not None or name in required}
    options = {name: _CHECKS.get(name, _name)(name, value) for name, value in given.items()}
    is_cls = ".cls" in map(str.lower, options.get("response_file", Path()).suffixes)
    responses = options.pop("response", [""] * is_cls)
    if isinstance(levels := given.get("categorical"), Mapping):
        options["levels"] = {fold(clean(name)): _names("classes", labels) for name, labels in levels.items()}
        wanted = set(options.get("features", options["categorical"])) - set(responses)
        options["categorical"] = [name for name in options["categorical"] if name in wanted]
    return ReadRequest(responses=responses, **options)


def _path(option: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{option} must be the path of a file, not {type(value).__name__}.")
    return Path(os.path.expanduser(os.fsdecode(value)))


def _name(option: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{option} must be a name, as a string, not {type(value).__name__}.")
    return clean(value)


def _names(option: str, value: object) -> list[str]:
    names: list[Any] = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    for name in names:
        if not isinstance(name, str) and option != "classes":
            raise TypeError(f"{option} must be a string or a list of strings, but it holds {name!r}.")
    return [clean(str(name)) for name in names]


def _distinct_names(option: str, value: object) -> list[str]:
    names = _names(option, value)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{option} must hold no name twice, but repeats {listing(repeated)}.")
    if not names and option != "features":  # An empty model has none.
        raise ValueError(f"{option} must hold at least one name.")
    return names


def _separator(option: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{option} must be a string, not {value!r}.")
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(value.lower(), value)
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n\0.':
        raise ValueError(f"{option} must be one character such as ',' or ';', or 'tab', not {value!r}.")
    return separator


def _encoding(option: str, value: object) -> str:
    try:
        "a".encode(encoding := _name(option, value))
    except LookupError:
        raise ValueError(f"encoding={value!r} is unknown. An example is encoding='cp1250'.") from None
    return encoding


# Any other option is a name.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["path", "response_file"], _path),
    **dict.fromkeys(["response", "classes", "features"], _distinct_names),
    **dict.fromkeys(["drop", "na_values", "categorical", "covariates"], _names),
    **dict.fromkeys(["id_column", "response_id_column"], lambda option, it: it is not False and _name(option, it)),
    "genes_in_rows": check_flag,
    "header_line": partial(check_integer, at_least=0),
    "separator": _separator,
    "decimal": lambda option, value: check_choice(option, value, [".", ","]),
    "encoding": _encoding,
    "missing": lambda option, it: check_choice(option, it, ["error", "drop_samples", "drop_features", "mean", "keep"]),
    "repeated": lambda option, value: check_choice(option, value, ["error", "first", "mean", "rename"]),
    "max_megabytes": partial(check_number, above=0),
}

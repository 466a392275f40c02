"""What the commands say, in the words of the command line."""

from __future__ import annotations

import re
import sys

from ..support.console import for_stdout
from .model import COLUMNS, PATH_OPTIONS
from .reading import READING_OPTIONS

_SAME_NAME = (*READING_OPTIONS, *PATH_OPTIONS, *COLUMNS, "response", "name", "family", "penalty", "measure")
_FLAGS = {name: "--" + name.replace("_", "-") for name in _SAME_NAME}
_FLAGS |= {"which": "--select", "lam": "--select", "K": "--folds", "sample_weight": "--weights"}
_KEYWORD = re.compile(rf"\b({'|'.join(_FLAGS)})=(True|False|\[[^\]]*\])?")
# These cannot be ordinary words, so they are flags even without a value.
_COMPOUNDS = [name for name in (*PATH_OPTIONS, "sample_weight") if "_" in name]
_BARE_KEYWORD = re.compile(rf"(?<![\w'/.-])({'|'.join(_COMPOUNDS)})\b")


def say(text: str = "") -> None:
    sys.stdout.write(for_stdout(text) + "\n")


def say_table(rows: list[list[object]]) -> None:
    """Names on the left, and numbers on the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for name, *values in cells:
        numbers = (value.rjust(max(width, 12)) for value, width in zip(values, widths, strict=True))
        say("  ".join([name.ljust(first), *numbers]))


def complain(kind: str, message: str) -> None:
    sys.stderr.write(f"pyapple: {kind}: {for_stdout(printable(' '.join(message.splitlines())))}\n")


def printable(text: object) -> str:
    """With control characters escaped, so that a name cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def describe(problem: object) -> str:
    """The message of an error or a warning, with Python's `option=value` as `--option value`."""
    if isinstance(problem, OSError) and problem.filename:
        return f"{problem.filename}: {problem.strerror}."
    text = _KEYWORD.sub(_as_flag, str(problem) or type(problem).__name__)
    return _BARE_KEYWORD.sub(lambda match: _FLAGS[match[1]], text)


def _as_flag(match: re.Match[str]) -> str:
    flag, value = _FLAGS[match[1]], match[2] or ""
    if value in ("True", "False"):
        return flag if value == "True" else f"--no-{flag[2:]}"
    has_no_value = not value and match.string[match.end() :][:1] in ("", " ", ".", ",")
    return flag if has_no_value else f"{flag} {value.strip('[]').replace(', ', ' ')}"

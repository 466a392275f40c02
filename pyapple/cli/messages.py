"""What the commands say, in the words of the command line."""

from __future__ import annotations

import re
import sys

from .reading import READING_OPTIONS

_FLAGS = {name: "--" + name.replace("_", "-") for name in (*READING_OPTIONS, "response", "name", "family", "penalty")}
_FLAGS |= {"measure": "--measure", "offset": "--offset", "which": "--select", "lam": "--select", "K": "--folds"}
_KEYWORD = re.compile(rf"\b({'|'.join(_FLAGS)})=(True|False|\[[^\]]*\])?")


def say(text: str = "") -> None:
    sys.stdout.write(text + "\n")


def complain(kind: str, message: str) -> None:
    sys.stderr.write(f"pyapple: {kind}: {printable(' '.join(message.splitlines()))}\n")


def printable(text: object) -> str:
    """With control characters escaped, so that a name cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def describe(problem: object) -> str:
    """The message of an error or a warning, with Python's `option=value` as `--option value`."""
    if isinstance(problem, OSError) and problem.filename:
        return f"{problem.filename}: {problem.strerror}."
    return _KEYWORD.sub(_as_flag, str(problem) or type(problem).__name__)


def _as_flag(match: re.Match[str]) -> str:
    flag, value = _FLAGS[match[1]], match[2] or ""
    if value in ("True", "False"):
        return flag if value == "True" else f"--no-{flag[2:]}"
    return f"{flag} {value.strip('[]').replace(', ', ' ')}"

"""What the commands print."""

from __future__ import annotations

import sys

from ..support.console import for_stdout


def say(text: str = "") -> None:
    sys.stdout.write(for_stdout(text) + "\n")


def say_lines(*lines: str) -> None:
    for line in lines:
        say(printable(line))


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

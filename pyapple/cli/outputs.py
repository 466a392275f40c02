"""What the commands print, and the files that they write."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.export import export_format
from ..io.writing import check_destination, csv_text, write_atomically, write_text
from ..support.console import for_stdout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

EXPORT_HELP = "write the formula as a .csv file, or a function in base R as an .R file; may be repeated"
_IMAGE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")
_INPUTS, _OUTPUTS = ("fit", "against", "file", "response_file"), ("save", "coefficients", "output", "scores", "plot")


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


def check_outputs(options: argparse.Namespace, tables: Iterable[str]) -> None:
    """Refuse, before any work is done, a file that cannot be written or that would replace another."""
    given = vars(options).get
    inputs = filter(None, [*map(given, _INPUTS), *(given("feature_groups") or ())])
    taken = {Path(path).expanduser().resolve() for path in inputs}
    if plot := given("plot"):
        image_format(plot)
    for path in (exports := given("export") or ()):
        export_format(path)
    for path in filter(None, [*map(given, _OUTPUTS), *exports, *tables]):
        target = check_destination(path)
        if target in taken or (
            target.exists() and any(old.exists() and os.path.samefile(old, target) for old in taken)
        ):
            raise ValueError(
                f"{path} is named twice, and writing it would replace the other file. Choose another name."
            )
        taken.add(target)


def image_format(path: str) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _IMAGE_FORMATS:
        raise ValueError(f"The plot's name must end in one of .{', .'.join(_IMAGE_FORMATS)}, but is {path}.")
    return suffix


def new_panels(count: int, width: float = 6.2) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each this many inches wide with its legend."""
    from matplotlib.figure import Figure  # not pyplot, which may look for a screen

    across = count if count <= 3 else 2 if count == 4 else 3
    down = -(-count // across)
    figure = Figure(figsize=(width * across, 4.2 * down), layout="constrained")
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def save_figure(figure: Figure, path: str) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=image_format(path), dpi=120)
    write_atomically(path, content.getvalue())


def save_panels(result: Any, path: str) -> None:
    """Every plot of an assessment or an evaluation."""
    figure, panels = new_panels(len(result.plot_kinds), width=4.8)
    for kind, ax in zip(result.plot_kinds, panels, strict=True):
        result.plot(kind, ax)
    save_figure(figure, path)


def write_scores(result: Any, path: str) -> None:
    write_csv(path, result.scores.index, dict(result.scores.items()), "measure")


def write_csv(path: str | None, names: Any, columns: dict[Any, Any], heading: str = "sample") -> None:
    """To a file or standard output."""
    text = csv_text([[heading, *columns], *zip(names, *(column.tolist() for column in columns.values()), strict=True)])
    if path is None:
        sys.stdout.write(text)
    else:
        write_text(path, text)

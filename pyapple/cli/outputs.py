"""The files that commands write."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.atomic import check_destination, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_IMAGE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_PLAIN_NEGATIVE = re.compile(r"-\d+(\.\d+)?")


def check_outputs(outputs: list[str | None], inputs: list[str | None], plot: str | None = None) -> None:
    """Refuse, before any work is done, a file that cannot be written or that would replace another."""
    taken = {Path(path).expanduser().resolve() for path in inputs if path is not None}
    if plot:
        image_format(plot)
    for path in filter(None, [*outputs, plot]):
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
    """To a file or standard output. Text is quoted, so that a spreadsheet which splits on semicolons keeps it whole."""
    rows = [[heading, *columns], *zip(names, *(column.tolist() for column in columns.values()), strict=True)]
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    text = stream.getvalue()
    if path is None:
        sys.stdout.write(text)
    else:  # Excel needs a byte-order mark to read accents, and other tools are better off without one
        write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _inert(cell: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NEGATIVE.fullmatch(cell)
    return f"'{cell}" if is_formula else cell

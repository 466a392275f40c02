"""The files that commands write."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.atomic import check_destination, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGE_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff")


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Refuse, before any work is done, a file that cannot be written or that would replace another."""
    taken = {Path(path).expanduser().resolve() for path in inputs if path is not None}
    for path in filter(None, outputs):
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


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure  # not pyplot, which may look for a screen

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: str) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=image_format(path), dpi=120)
    write_atomically(path, content.getvalue())

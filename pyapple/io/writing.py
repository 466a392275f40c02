"""Writing files: whole or not at all, and as CSV that a spreadsheet takes for data."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_PLAIN_NEGATIVE = re.compile(r"-\d+(\.\d+)?")


def check_destination(path: str | os.PathLike[str]) -> Path:
    """The file that writing to `path` would replace, behind any link."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    return target


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    given = Path(path).expanduser()
    if given.exists() and not (given.is_file() or given.is_dir()):  # a device or a pipe must not be replaced
        given.write_bytes(content)
        return
    target = check_destination(path)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text is quoted, so that a spreadsheet which splits on semicolons keeps it whole."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return stream.getvalue()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Excel needs a byte-order mark to read accents, and other tools are better off without one."""
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _inert(cell: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NEGATIVE.fullmatch(cell)
    return f"'{cell}" if is_formula else cell

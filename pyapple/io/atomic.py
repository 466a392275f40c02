"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path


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

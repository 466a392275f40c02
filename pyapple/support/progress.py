"""A progress bar on standard error."""

import sys
import time
from typing import Any, Self

from .arguments import check_flag

_PATIENCE_SECONDS = 2.0


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log that bars would fill."""
    stream = sys.stderr
    if type(stream).__module__.partition(".")[0] in ("ipykernel", "marimo"):
        return True
    try:
        return stream.isatty()
    except AttributeError, ValueError:  # there is none, or it is a bare writer, or closed
        return False


class Progress:
    """Shown at once if `show` is true, never if it is false, and if None, after two seconds to whoever watches."""

    def __init__(self, total: int, unit: str, show: bool | None) -> None:
        self._total, self._unit, self._done = total, unit, 0
        self._bar: Any = None
        if show is None and not is_watched():
            show = False
        wait = _PATIENCE_SECONDS if show is None else 0.0 if check_flag("progress", show) else float("inf")
        self._show_at = time.monotonic() + wait

    def __enter__(self) -> Self:
        self.advance(0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def idle(self) -> Progress:
        """A stand-in for work that does not count, but that lets the bar appear."""
        return _Idle(self)

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif time.monotonic() >= self._show_at:
            from tqdm import tqdm

            self._bar = tqdm(total=self._total, initial=self._done, unit=self._unit)


class _Idle(Progress):
    def __init__(self, bar: Progress) -> None:
        self._real = bar

    def advance(self, steps: int = 1) -> None:
        self._real.advance(0)

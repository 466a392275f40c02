"""Text that any stream can take: legacy consoles, and output that is redirected on Windows."""

import sys
from abc import ABC, abstractmethod

_SPELLINGS = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "η": "eta", "θ": "theta", "λ": "lambda", "μ": "mu", "π": "pi"}
    | {"×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "…": "...", "−": "-", "–": "-"}
)


def in_ascii(text: str) -> str:
    """`text` with its symbols spelled out, and any other character escaped. Use it for `__str__`.

    `print` does not tell an object which stream it writes to, so nothing less is safe.
    """
    return text.translate(_SPELLINGS).encode("ascii", "backslashreplace").decode()


def for_stdout(text: str) -> str:
    """`text` as it is if standard output can encode it, and else `in_ascii`. Use it for `__repr__`."""
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeError, LookupError:
        return in_ascii(text)
    return text


class Printable(ABC):
    """A result that prints to any stream."""

    @abstractmethod
    def _as_text(self) -> str:
        """With any symbols."""

    def __repr__(self) -> str:
        return for_stdout(self._as_text())

    def __str__(self) -> str:
        return in_ascii(self._as_text())

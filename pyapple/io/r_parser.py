"""rdata's parser, with the kinds of object that it lacks and a bound on what a file may expand to.

One model or raw vector in a workspace would otherwise keep every table in it from being read.
"""

import re
import warnings
from typing import Any

import numpy as np
from rdata.parser import RData, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import (
    BYTECODE_SPECIAL_SET,
    Parser,
    format_float_with_scipen,
    get_altrep_name,
    parse_r_object_info,
)
from rdata.parser._xdr import ParserXDR

from .unpacking import SizeLimit

_PAIRS = {RObjectType.LIST.value, RObjectType.LANG.value}
_BYTECODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
# Codes that rdata does not know, and known ones that are laid out alike: the base namespace, an unbound
# value, an attached package, a persistent name, and a list with attributes in compiled code.
_STAND_INS = {250: 253, 252: 253, 248: 249, 247: 249, 239: 240}


class NumbersAsText:
    """R defers `as.character` of numbers until the text is needed, and so do we."""

    def __init__(self, numbers: np.ndarray, scipen: int) -> None:
        self._numbers, self._scipen = numbers, scipen

    def __len__(self) -> int:
        return len(self._numbers)

    def texts(self) -> list[str]:
        return [self._text(number) for number in self._numbers.tolist()]

    def _text(self, number: float | None) -> str:
        if number is None or number != number:
            return ""
        if isinstance(number, int):
            return str(number)
        if number % 1 == 0 and number % 10_000 and abs(number) < 1e10 and self._scipen >= 0:
            return str(int(number))  # never shorter as a power of ten, and rdata's way is slow
        return format_float_with_scipen(float(f"{number:.15g}"), self._scipen).decode()


class _Completed(Parser):
    """Looks at each object's code before rdata does, and hands back those that rdata can parse."""

    file: Any

    def __init__(self, data: memoryview, max_items: int) -> None:
        super().__init__(data, expand_altrep=True, altrep_constructor_dict={})  # type: ignore[misc, arg-type]
        self._handed_back: list[int] = []
        self._max_items = max_items
        self.expanded = 0

    def parse_int(self) -> int:
        return self._handed_back.pop() if self._handed_back else self._next_int()

    def _next_int(self) -> int:
        return super().parse_int()

    def _parse_array(self, dtype: Any) -> Any:
        length = self.parse_int()
        return _whole(self._parse_array_values(dtype, length), length)

    def parse_string(self, length: int) -> bytes:
        return _whole(super().parse_string(length), length)  # type: ignore[safe-super]

    def _skip_bytes(self, count: int) -> None:
        self.parse_string(count)

    def parse_R_object(self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None) -> Any:
        references = [] if reference_list is None else reference_list
        if info_int in _BYTECODE:
            if info_int == RObjectType.BCREPDEF.value:
                position, code = self.parse_int(), self.parse_int()
                self._handed_back += [_STAND_INS.get(code, code), position]
            return super().parse_R_object(references, bytecode_rep_list, _STAND_INS.get(info_int, info_int))
        # A workspace or a formula is a chain of pairs, too long to follow by recursion.
        root: list[Any] = [None]
        vacancies = [(root, 0)]
        while vacancies:
            holder, side = vacancies.pop()
            flags = self.parse_int()
            if flags & 255 in _PAIRS:
                info = parse_r_object_info(flags)
                attributes = self.parse_R_object(references) if info.attributes else None
                tag = self.parse_R_object(references) if info.tag else None
                holder[side] = pair = RObject(info, [None, None], attributes, tag)
                vacancies += [(pair.value, 1), (pair.value, 0)]
            else:
                holder[side] = self._parse_single(flags, references)
        return root[0]

    def _parse_single(self, flags: int, references: list[RObject]) -> RObject:
        if flags & 255 not in (23, 24):  # a weak reference, a raw vector
            self._handed_back.append(_STAND_INS.get(flags, flags))
            return super().parse_R_object(references)
        node = RObject(parse_r_object_info(flags), None, None)
        if node.info.type is RObjectType.RAW:
            self._skip_bytes(self.parse_int())
        else:
            references.append(node)
        node.attributes = self.parse_R_object(references) if node.info.attributes else None
        return node

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> tuple[RObjectInfo, Any]:
        """rdata's own versions cut falling sequences short, and spell the integer 100000 as 1e+05."""
        name = get_altrep_name(info)
        value: Any
        if name.startswith(b"wrap_"):
            kind, value = state.value[0].info.type, state.value[0].value
        elif name == b"deferred_string":
            kind, value = RObjectType.STR, NumbersAsText(state.value[0].value, int(state.value[1].value[0]))
        elif name in (b"compact_intseq", b"compact_realseq"):
            length, start, step = state.value
            self.expanded += abs(int(length))
            if self.expanded > self._max_items:  # R stores 1:1e9 in a few bytes
                raise OverflowError
            kind, dtype = (RObjectType.INT, np.int32) if b"int" in name else (RObjectType.REAL, np.float64)
            value = (start + step * np.arange(int(length))).astype(dtype)
        else:  # only the R package that defined it can expand it
            kind, value = RObjectType.ALTREP, None
        return parse_r_object_info(kind.value), value


class _Portable(_Completed, ParserXDR):
    def _next_int(self) -> int:
        # Most of a file's integers are codes and lengths, and NumPy is slow at one at a time.
        return int.from_bytes(_whole(self.file.read(4), 4), signed=True)


class _Native(_Completed, ParserBinary):
    pass


class _Ascii(_Completed, ParserASCII):
    def _skip_bytes(self, count: int) -> None:
        for _ in range(count):
            _whole(self._readline(), 2)


def _whole(values: Any, length: int) -> Any:
    if len(values) != length:
        raise EOFError
    return values


def parse_r(data: bytes, limit: SizeLimit) -> RData:
    """The content of an .rds or .rda file, already unpacked."""
    header = re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", data)
    if header is None:
        raise ValueError(f"{limit.path} is truncated or damaged: its first bytes are not those of R data.")
    kind: Any = {b"X": _Portable, b"B": _Native, b"A": _Ascii}[header[1]]
    parser = None
    try:
        parser = kind(memoryview(data)[header.end() :], limit.max_items)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rdata")  # they concern parts of objects that hold no data
            parsed = parser.parse_all()
        parser.check_complete()
    except Exception as error:  # rdata stops with assertions, index errors and more
        if parser is not None and parser.expanded > limit.max_items:
            raise limit.exceeded(f"holds sequences that expand to {parser.expanded:,} numbers") from None
        if parser is None or isinstance(error, UnicodeError) or not parser.file.read(1):
            raise ValueError(f"{limit.path} is truncated or damaged. Copy it again.") from error
        raise ValueError(
            f"{limit.path} holds an R object that the rdata package cannot parse ({type(error).__name__}: {error}). "
            "In R, save what you need alone, with saveRDS()."
        ) from error
    return parsed

"""What follows from the declaration of a field: how it is saved, and what shape a saved value must have."""

import dataclasses
import functools
import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

_type_hints: Any = functools.cache(typing.get_type_hints)


class Saved(NamedTuple):
    """The note in `Annotated[type, Saved(...)]`. A field without one is saved by its type alone."""

    shape: str | None = None  # names of sizes, such as "features" or "times points"
    index_of: str | None = None  # the size that an index must be below
    since: int = 2  # the format version that a value other than the default needs; older readers would misread it
    in_r_list: bool = False  # R's `apple` has the field too, so its place in the file is R's


class Declaration(NamedTuple):
    kind: Any  # the field's type, without None
    saved: Saved
    default: Any
    is_optional: bool


def declarations(record: type) -> dict[str, Declaration]:
    """For each field of a dataclass."""
    hints, found = _type_hints(record, include_extras=True), {}
    for field in dataclasses.fields(record):
        kind, saved = hints[field.name], Saved()
        if typing.get_origin(kind) is Annotated:
            kind, saved = typing.get_args(kind)
        if is_optional := isinstance(kind, types.UnionType):
            kind = typing.get_args(kind)[0]
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        found[field.name] = Declaration(kind, saved, default, is_optional)
    return found


def check_shapes(record: type, fields: Mapping[str, Any], sizes: Mapping[str, tuple[int, ...]]) -> None:
    """A field that is an object checks itself, with a method `check_size(n_features)`."""
    for name, (_, saved, *_) in declarations(record).items():
        if (value := fields.get(name)) is None:
            continue
        if saved.shape is not None:
            shape = sum((sizes[size] for size in saved.shape.split()), ())
            if value.shape != shape:
                raise ValueError(f"{name} has {value.size} values, where the rest implies {np.prod(shape)}")
        elif saved.index_of is not None and not 0 <= value < sizes[saved.index_of][0]:
            raise ValueError(f"{name} is not one of its {sizes[saved.index_of][0]} {saved.index_of}")
        elif hasattr(value, "check_size"):
            value.check_size(sizes["features"][0])

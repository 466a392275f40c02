"""Write docs/reference.md from the docstrings: `python docs/make_reference.py`."""

import inspect
import re
import textwrap
from pathlib import Path
from types import FunctionType

import pyapple
from pyapple import datasets, estimators, glmnet

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

Every public name. This page is made from the docstrings, so `help()` shows the same text. Indices start at 0, and
shapes use n for rows, p for features and L for the points of a path. The examples follow
`import numpy as np, pandas as pd, pyapple`.
"""


def public_objects() -> dict[str, object]:
    first = ["tune", "fit_path", "cv_path", "apple", "cv_apple", "predict", "plot", "PathFit", "CVFit"]
    names = first + sorted(
        set(pyapple.__all__) - {*first, "datasets"}, key=lambda name: (name.lower(), name.swapcase())
    )
    objects = {name: getattr(pyapple, name) for name in names}
    for module in (glmnet, datasets, estimators):
        objects |= {f"{module.__name__.split('.')[1]}.{name}": getattr(module, name) for name in module.__all__}
    return objects


def signature(name: str, function) -> str:
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    text = f"{name}{inspect.Signature([p for p in parameters if p.name != 'self'])}"
    return "```text\n" + textwrap.fill(text, 100, subsequent_indent="    ") + "\n```"


def as_markdown(docstring: str) -> str:
    """NumPy's sections become bold headings over lists."""
    summary, *sections = re.split(r"\n(\w+)\n-{3,}\n", inspect.cleandoc(docstring))
    parts = [summary.strip()]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
            continue
        entries = []
        for entry in re.split(r"\n(?=\S)", body.strip()):
            head, *description = entry.splitlines()
            name, _, kind = head.partition(" : ")
            text = " ".join(line.strip() for line in description)
            entries.append(f"- `{name}`" + f" ({kind})" * bool(kind) + f": {text}" * bool(text))
        parts.append(f"**{heading}**\n\n" + "\n".join(entries))
    return "\n\n".join(parts)


def own_members(kind: type) -> dict[str, object]:
    """The documented methods and properties that a class has from no public base, since those are listed there."""
    public = [base for base in kind.__mro__[1:] if base in public_objects().values()]
    found: dict[str, object] = {}
    for owner in kind.__mro__:
        if owner.__module__.startswith("pyapple") and not any(issubclass(base, owner) for base in public):
            # A record's properties are described with the attributes of the class.
            kinds = (FunctionType, property) if owner is kind else FunctionType
            found |= {
                name: member for name, member in vars(owner).items() if isinstance(member, kinds) and name not in found
            }
    return {name: member for name, member in found.items() if not name.startswith("_") and member.__doc__}


def members(name: str, kind: type, listed: dict[object, str]) -> list[str]:
    """`listed` has the heading of each member so far, so that one of a shared base gets a link the second time."""
    parts = []
    for member_name, member in own_members(kind).items():
        if member in listed:
            parts.insert(0, f"It also has {link(listed[member])}.")
            continue
        listed[member] = f"{name.split('.')[-1]}.{member_name}"
        parts.append(f"### {listed[member]}")
        parts += [] if isinstance(member, property) else [signature(member_name, member)]
        parts.append(as_markdown(member.__doc__))
    return parts


def link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace('.', '')})"


def render() -> str:
    objects, listed = public_objects(), {}
    parts = [INTRODUCTION, " · ".join(map(link, objects))]
    for name, value in objects.items():
        parts.append(f"## {name}")
        if inspect.isfunction(value) or name.startswith("estimators."):
            parts.append(signature(name, value))
        parts.append(as_markdown(value.__doc__))
        parts += members(name, value, listed) if inspect.isclass(value) else []
    return "\n\n".join(part.strip() for part in parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")

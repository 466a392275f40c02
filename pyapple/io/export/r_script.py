"""A formula as R source: its numbers and names as one list, and then the function of `predict_model.R`."""

import math
import re
from collections.abc import Iterable
from importlib import resources
from typing import Any

import numpy as np

from ..r_writer import r_texts
from .formula import Formula, Term

_WIDTH = 100
_ESCAPED = re.compile(r'[^ -~]|["\\]')


def r_script(formula: Formula) -> str:
    """In ASCII, so that it runs in any locale. The user's names stand only in string constants."""
    fit, baseline, transform = formula.fit, formula.baseline, formula.fit.transform
    types = ["link", "response", *["class"] * (fit.classes is not None)]
    types += ["risk"] * (formula.centre is not None) + [formula.curve] * (baseline is not None)
    default = "link" if not fit.is_tuned else "risk" if formula.has_times else "response"
    numeric = [term for term in formula.terms if term.levels is None]
    model: dict[str, Any] = {
        "types": types,
        "inverse_link": formula.inverse_link,
        "has_offset": fit.has_offset,
        "classes": fit.classes,
        "outputs": None if fit.outputs is None else list(map(str, fit.outputs)),
        "n_columns": len(formula.names),
        "has_names": formula.has_names,
        # Then R's make.names, which turns HLA-A into HLA.A, cannot give one column the name of another.
        "has_distinct_names": len({_loosely(name) for name in formula.names}) == len(formula.names),
        "intercept": formula.intercept,
        "names": [term.name for term in numeric],
        "positions": [term.position + 1 for term in numeric],
        "coefficients": [value for term in numeric for value in term.coefficients[0]],
        "fill": [math.nan if term.fill is None else term.fill[0] for term in numeric],
        "categories": tuple(_category(term) for term in formula.terms if term.levels is not None),
        "centre": formula.centre,
    }
    if transform is not None and formula.steps:
        columns = [number for number, term in enumerate(numeric, start=1) if term.is_transformed]
        model["transform"] = {"steps": list(formula.steps), "columns": columns}
        model["transform"] |= {"scale": transform.scale, "reference": transform.reference}
    if baseline is not None:
        model["strata"] = None if fit.strata_names is None else list(map(str, fit.strata_names))
        model["baseline"] = {"stratum": baseline.strata + 1, "time": baseline.times, "log_hazard": baseline.log_hazard}
    pieces = {
        "TITLE": f"{formula.title}, at lambda = {formula.lam:.6g}".encode("ascii", "replace").decode(),
        "TYPES": ", ".join(f'"{name}"' for name in types),
        "DEFAULT": f'"{default}"',
        "MODEL": _source(model, "  "),
    }
    template = resources.files(__package__).joinpath("predict_model.R").read_text("ascii")
    return re.sub("@([A-Z]+)@", lambda match: pieces[match[1]], template)


def _loosely(name: str) -> str:
    return re.sub("[^A-Za-z0-9]+", ".", name).removeprefix("X").rstrip(".")


def _category(term: Term) -> dict[str, Any]:
    return {
        "name": term.name,
        "position": term.position + 1,
        "levels": list(map(str, term.levels or ())),
        "coefficients": term.coefficients.ravel(),
        "fill": term.fill,
    }


def _source(value: Any, indent: str) -> str:
    """A dict or a tuple is an R list, and a list or an array a vector."""
    inner = indent + "  "
    if isinstance(value, dict | tuple):
        named = value.items() if isinstance(value, dict) else (("", part) for part in value)
        lines = [f"{inner}{name and name + ' = '}{_source(part, inner)}" for name, part in named if part is not None]
        return "list(\n" + ",\n".join(lines) + f"\n{indent})" if lines else "list()"
    if not isinstance(value, list | np.ndarray):
        return _constant(value)
    lines = _wrapped(map(_constant, value))
    return f"c({''.join(lines)})" if len(lines) < 2 else f"c(\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent})"


def _wrapped(constants: Iterable[str]) -> list[str]:
    lines: list[str] = []
    for constant in constants:
        if lines and len(lines[-1]) + len(constant) < _WIDTH:
            lines[-1] += f", {constant}"
        else:
            lines.append(constant)
    return lines


def _constant(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer) and abs(int(value)) < 2**53:
        return str(value)
    if isinstance(value, float | np.floating):
        return repr(float(value)).replace("nan", "NA").replace("inf", "Inf")
    return '"' + _ESCAPED.sub(_escape, r_texts([value])[0]) + '"'


def _escape(match: re.Match[str]) -> str:
    return f"\\{match[0]}" if match[0] in '"\\' else f"\\U{{{ord(match[0]):04x}}}"

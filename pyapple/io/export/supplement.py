"""A formula as one long table, in the order in which a reader applies it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...record.naming import INTERCEPT
from .formula import Formula

_HEADINGS = ("part", "name", "level", "output", "stratum", "time", "value", "note")
_STEPS = {
    "log2": "x becomes log2(x + 1)",
    "asinh": "x becomes asinh(x / value)",
    "log_cpm": "x becomes log2((x + 0.5) / (total + 1) * 1e6), with the row's total over every transform_column",
    "quantile": "x becomes the quantile_reference of its rank in the row, among every transform_column. Ties take "
    "their mean rank, and a half rank lies midway between its neighbours",
}
_RESPONSES = {
    "identity": "mean = link",
    "exp": "mean = exp(link)",
    "logistic": "probability = 1 / (1 + exp(-link))",
    "softmax": "probability = exp(link) / the sum of exp(link) over the outputs",
}
_CURVES = {
    "survival": "survival = baseline_survival ^ risk, at the last time that has passed; before the first, 1",
    "cumulative_incidence": "incidence = 1 - (1 - baseline_cumulative_incidence) ^ risk, at the last time that has "
    "passed; before the first, 0",
}
Row = dict[str, Any]


def supplement_rows(formula: Formula) -> list[list[Any]]:
    """With a header, and only the columns that this model has a use for."""
    rows = [*_model(formula), *_coefficients(formula), *_baseline(formula), *_transform(formula)]
    used = {heading for row in rows for heading in row}
    headings = [heading for heading in _HEADINGS if heading in used]
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]


def _model(formula: Formula) -> Iterator[Row]:
    fit = formula.fit
    yield {"part": "model", "name": "family", "level": fit.family, "note": formula.title}
    yield {"part": "model", "name": "lambda", "value": formula.lam}
    if formula.relax != 1:
        note = "the penalized fit's share in this blend with its unpenalized refit"
        yield {"part": "model", "name": "relax", "value": formula.relax, "note": note}
    if fit.classes is not None and fit.width == 1 and not fit.has_trials:
        for name, label in zip(("negative_class", "positive_class"), fit.classes, strict=True):
            yield {"part": "model", "name": name, "level": str(label)}
    for label in () if fit.event_labels is None else fit.event_labels:
        yield {"part": "model", "name": "event", "level": str(label)}
    link = f"link = {'intercept + ' * (not formula.has_times)}{'offset + ' * fit.has_offset}the sum of coefficient * x"
    notes = {"link": link + ", for each output" * (fit.width > 1)}
    if any(term.levels for term in formula.terms):
        notes["levels"] = "for a level of a category, x is 1 in the rows that have it, and else 0"
    if formula.steps:
        notes["order"] = "transform first, and then fill. Coefficients and fill values are on the transformed scale"
    if not formula.has_names:
        notes["names"] = "x0 is the first column, x1 the second, and so on"
    if formula.baseline is None:
        notes["response"] = "relative hazard = exp(link)" if formula.has_times else _RESPONSES[formula.inverse_link]
        if fit.classes is not None and fit.width == 1:
            notes["response"] += ", of a success" if fit.has_trials else ", of the positive class"
    else:
        notes["risk"] = "risk = exp(link - centre)"
        notes[formula.curve] = _CURVES[formula.curve]
    yield from ({"part": "formula", "name": name, "note": note} for name, note in notes.items())


def _coefficients(formula: Formula) -> Iterator[Row]:
    outputs = [{}] if formula.fit.outputs is None else [{"output": str(label)} for label in formula.fit.outputs]
    if not formula.has_times:
        for output, value in zip(outputs, formula.intercept.tolist(), strict=True):
            yield {"part": "intercept", "name": INTERCEPT, **output, "value": value}
    used = [(term, [{"level": str(level)} for level in term.levels or ()] or [{}]) for term in formula.terms]
    used = [(term, levels) for term, levels in used if term.coefficients.any()]
    for term, levels in used:
        for level, values in zip(levels, term.coefficients.tolist(), strict=True):
            note = {"note": "reference level"} if term.levels and level is levels[0] else {}
            for output, value in zip(outputs, values, strict=True):
                yield {"part": "coefficient", "name": term.name, **level, **output, "value": value, **note}
    for term, levels in used:
        for level, value in zip(levels, () if term.fill is None else term.fill.tolist(), strict=False):
            yield {"part": "fill", "name": term.name, **level, "value": value, "note": "x where it is missing"}


def _baseline(formula: Formula) -> Iterator[Row]:
    if (baseline := formula.baseline) is None:
        return
    note = "a row of zeros" if formula.centre is None else "the link of the average training row"
    yield {"part": "centre", "value": formula.centre or 0.0, "note": note}
    strata = formula.fit.strata_names
    with np.errstate(over="ignore"):
        hazard = np.exp(baseline.log_hazard)
    curve = np.exp(-hazard) if formula.curve == "survival" else -np.expm1(-hazard)
    for stratum, time, value in zip(baseline.strata, baseline.times.tolist(), curve.tolist(), strict=True):
        row = {"part": f"baseline_{formula.curve}", "time": time, "value": value}
        yield row if strata is None else row | {"stratum": str(strata[stratum])}


def _transform(formula: Formula) -> Iterator[Row]:
    if (transform := formula.fit.transform) is None or not formula.steps:
        return
    for number, step in enumerate(formula.steps, start=1):
        row = {"part": "transform", "name": step, "note": f"step {number}: {_STEPS[step]}"}
        yield row | {"value": transform.scale} if step == "asinh" else row
    yield from ({"part": "transform_column", "name": term.name} for term in formula.terms if term.is_transformed)
    for rank, value in enumerate(() if transform.reference is None else transform.reference.tolist(), start=1):
        yield {"part": "quantile_reference", "level": str(rank), "value": value}

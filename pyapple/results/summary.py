"""A fit as a short table, for a terminal and for a notebook."""

from __future__ import annotations

import html

import numpy as np

from ..record.fields import PathRecord

_EVENLY_SPACED_ROWS = 6
_FORMATS = {"df": "d", "explained": ".1%", "ebic": ".1f", "kkt": ".1e"}


def columns(fit: PathRecord) -> dict[str, np.ndarray]:
    """Everything that has one value for each point."""
    explained = 1 - fit.deviance / fit.null_deviance if fit.null_deviance else np.zeros(fit.a0.size)
    table: dict[str, np.ndarray] = {"lambda": fit.lambda_}
    if fit.solver == "apple":
        table["lambda_solved"] = fit.lambda_solved
    table |= {"df": fit.df, "explained": explained + 0.0, "ebic": fit.ebic, "kkt": fit.kkt}
    return table | {name: getattr(fit, name) for name in ("cv", "cv_se") if getattr(fit, name, None) is not None}


def model_name(fit: PathRecord) -> str:
    settings = [f"γ = {fit.gamma:g}"] if fit.gamma is not None else []
    settings += [f"l1_ratio = {fit.l1_ratio:g}"] if fit.l1_ratio != 1 else []
    return f"{fit.family} {fit.penalty}" + (f" ({', '.join(settings)})" if settings else "")


def model_and_solver(fit: PathRecord) -> str:
    return model_name(fit) + (", R's numbers" if fit.solver == "apple" else ", checked optimum")


def _heading(fit: PathRecord) -> list[str]:
    p, length = fit.sparse_beta.shape
    lines = [f"{type(fit).__name__}: {model_and_solver(fit)}; {p:,} features, {length} points"]
    if measure := getattr(fit, "measure", None):
        lines.append(f"Cross-validated by {measure}.")
    return [*lines, f"Stopped because {fit.stop_reason}."]


def _rows(fit: PathRecord) -> list[list[str]]:
    table = {name: values for name, values in columns(fit).items() if not np.isnan(values).all()}
    spaced = np.linspace(0, fit.a0.size - 1, _EVENLY_SPACED_ROWS).round().astype(int).tolist()
    rows = [["point", *table, "choice"]]
    for point in sorted({*spaced, *fit.choices.values()}):
        cells = [format(values[point], _FORMATS.get(name, ".4g")) for name, values in table.items()]
        chosen_by = ", ".join(name for name, index in fit.choices.items() if index == point)
        rows.append([str(point), *(cell.replace("-0.0%", "0.0%") for cell in cells), chosen_by])
    return rows


def as_text(fit: PathRecord) -> str:
    rows = _rows(fit)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return "\n".join(_heading(fit) + lines)


def as_html(fit: PathRecord) -> str:
    header, *body = _rows(fit)
    lines = ["<tr>" + "".join(f"<th>{html.escape(cell)}</th>" for cell in header) + "</tr>"]
    lines += ["<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>" for row in body]
    return f"<p>{'<br>'.join(map(html.escape, _heading(fit)))}</p><table>{''.join(lines)}</table>"

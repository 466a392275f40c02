"""A fit as a short table, for a terminal and for a notebook."""

import html

import numpy as np

from ..inputs.vectors import listing
from ..prediction import locate_one, support
from ..record.fields import CVRecord, PathRecord
from ..record.naming import model_name, names_of
from .with_coefficients import by_strength

ORDER_UNUSED = (
    "y is an ordered category, but the multinomial ignores the order of its classes. To use the order, cut y into two "
    "classes, or score it with numbers and give family='gaussian'."
)
_EVENLY_SPACED_ROWS, _STRONGEST, _LONG_MODEL = 6, 5, 100
_FORMATS = {
    "df": "d",
    "effective_df": ".1f",
    "convex": "",
    "groups": "d",
    "has_refit": "",
    "explained": ".1%",
    "ebic": ".1f",
    "kkt": ".1e",
}


def columns(fit: PathRecord) -> dict[str, np.ndarray]:
    """Everything that has one value for each point."""
    explained = 1 - fit.deviance / fit.null_deviance if fit.null_deviance else np.zeros(fit.lambda_.size)
    n_convex = fit.lambda_.size if fit.convex_min is None else fit.convex_min
    table = {
        "lambda": fit.lambda_,
        "lambda_solved": fit.lambda_solved if fit.solver == "apple" else None,
        "df": fit.df,
        "groups": None if fit.feature_groups is None else fit.n_groups,
        "effective_df": fit.effective_df,
        "theta": fit.theta,
        "explained": explained + 0.0,
        "ebic": fit.ebic,
        "kkt": fit.kkt,
        "convex": np.arange(fit.lambda_.size) < n_convex if fit.rescale else None,
        "has_refit": fit.has_refit,
        "cv": getattr(fit, "cv", None),
        "cv_se": getattr(fit, "cv_se", None),
    }
    return {name: values for name, values in table.items() if values is not None}


def model_and_solver(fit: PathRecord) -> str:
    return model_name(fit) + (", R's numbers" if fit.solver in ("apple", "glmnet") else ", checked optimum")


def about_data(fit: PathRecord) -> list[str]:
    """How y and the table were read, where that is more than the call says."""
    lines = [] if fit.family_reason is None else [f"The family is {fit.family}, because {fit.family_reason}."]
    if fit.is_tuned and fit.width == 1 and fit.classes is not None and not fit.has_trials:
        lines.append(f"The response is the probability that y is {listing(fit.classes[1:])}.")
    lines += [ORDER_UNUSED] * fit.has_ordered_classes
    if fit.event_labels is not None:
        censored = listing(() if fit.censored_labels is None else fit.censored_labels) or "none"
        lines.append(f"Events: {listing(fit.event_labels)}. Censored: {censored}.")
        if fit.competing_labels is not None:
            lines[-1] += f" Competing: {listing(fit.competing_labels) or 'none'}."
        elif fit.censored_labels is not None and fit.censored_labels.size > 1:
            lines.append(
                "If one of those is another kind of event, this fit is cause-specific, and 1 − survival overstates "
                "the risk. For risks, use family='fine_gray'."
            )
    if (groups := fit.feature_groups) and groups.n_absent:
        lines.append(f"Left out: {groups.n_absent:,} gene{'s' * (groups.n_absent > 1)} of the sets that X lacks.")
    if groups and groups.n_dropped:
        lines.append(f"Left out: {groups.n_dropped:,} column{'s' * (groups.n_dropped > 1)} of X in no group.")
    lines += [] if fit.transform is None else [fit.transform.describe()]
    return lines + ([] if fit.encoding is None else fit.encoding.describe())


def winner_and_sparsest(fit: CVRecord) -> list[str]:
    """The winner may keep hundreds of features for a small gain, so the other end of the search stands beside it."""
    table = fit.candidate_columns
    if table is None:
        return []

    def described(row: int) -> str:
        gamma = "" if np.isnan(table["gamma"][row]) else f", γ = {table['gamma'][row]:g}"
        size, n_groups = int(table["df"][row]), fit.n_groups[fit.cv_loc]
        groups = f" in {n_groups:,} group{'s' * int(n_groups != 1)}" * bool(table["chosen"][row] and n_groups != size)
        return (
            f"l1_ratio = {table['l1_ratio'][row]:g}{gamma}, λ = {table['lambda'][row]:.4g}, {size:,} "
            f"feature{'s' * (size != 1)}{groups}, {fit.measure} {table['cv'][row]:.4g} ± {table['cv_se'][row]:.2g}"
        )

    winner, sparsest = int(table["chosen"].argmax()), int(table["df"].argmin())
    if table["df"][sparsest] == table["df"][winner]:
        return [f"Chosen{', and sparsest' * (table['df'].size > 1)}: {described(winner)}."]
    return [f"Chosen:   {described(winner)}.", f"Sparsest: {described(sparsest)}."]


def _strongest(fit: PathRecord) -> list[str]:
    """Of the model in use, by standardised effect. Coefficients are shown where each feature has one."""
    features, values = by_strength(fit, locate_one(fit, None))
    if not features.size:
        return []
    shown = [
        f"{name}" + f" ({row[0]:+.3g})" * (fit.width == 1)
        for name, row in zip(names_of(fit, features[:_STRONGEST]), values, strict=False)
    ]
    more = f", and {features.size - _STRONGEST:,} more in selected()" * (features.size > _STRONGEST)
    return [f"Strongest: {', '.join(shown)}{more}."]


def how_to_shorten(fit: PathRecord) -> list[str]:
    is_long = np.setdiff1d(support(fit, fit.default_loc), fit.unpenalized).size >= _LONG_MODEL
    return ["For a short signature, give max_features=10 or another cap, and compare the held-out scores."] * is_long


def _cautions(fit: CVRecord) -> list[str]:
    if np.isin(support(fit, fit.cv_loc), fit.unpenalized).all():
        return [f"No {'penalized ' * bool(fit.unpenalized.size)}feature improved the held-out {fit.measure}."]
    return [f"That {fit.measure} made the choice, so it is optimistic. For an honest one, use assess or new rows."]


def _about_blends(fit: PathRecord) -> list[str]:
    if fit.has_refit is None:
        return []
    table = "The table describes the penalized fits"
    if isinstance(fit, CVRecord) and fit.cv_relax is not None:
        one_se = "" if fit.cv_1se_relax is None else f", and 1se {fit.cv_1se_relax:g}"
        lines = [f"cv chose relax = {fit.cv_relax:g}{one_se}, where 0 is the refit and 1 the penalized fit."]
        lines += [f"{table}, but its cv is that of relax = {fit.cv_relax:g}."] * (fit.cv_relax != 1)
    elif fit.default_relax != 1:
        lines = [f"The chosen point has relax = {fit.default_relax:g}, where 0 is the refit. {table}."]
    else:
        lines = [f"{table}; relax=0 in predict or coef gives the refits."]
    if count := np.count_nonzero(~fit.has_refit):
        chosen = "" if fit.has_refit[fit.default_loc] else ", the chosen one too"
        lines.append(
            f"No refit exists at {count} of the {fit.lambda_.size} points{chosen}, so the penalized fit stands for it."
        )
    return lines


def _other_point_in_use(fit: PathRecord) -> list[int]:
    """The default point, if the lines on the winner or on the blend would otherwise seem to describe it."""
    has_such_lines = fit.is_tuned or fit.has_refit is not None
    return [fit.default_loc] if has_such_lines and fit.default_loc != fit.choices.get("cv", fit.ebic_loc) else []


def _heading(fit: PathRecord) -> list[str]:
    p, length = fit.feature_sd.size, fit.lambda_.size
    groups = (
        ""
        if fit.feature_groups is None
        else f" in {fit.feature_groups.names.size - (fit.feature_groups.n_dropped or 0):,} groups"
    )
    lines = [f"{type(fit).__name__}: {model_and_solver(fit)}; {p:,} features{groups}, {length} points"]
    lines += about_data(fit)
    if measure := getattr(fit, "measure", None):
        tried = max(map(len, (getattr(fit, "candidate_columns", None) or {}).values()), default=1)
        lines.append(f"Cross-validated by {measure}{f', as the best of {tried} candidates' * (tried > 1)}.")
    if isinstance(fit, CVRecord) and fit.is_tuned:
        lines += winner_and_sparsest(fit) + _strongest(fit) + how_to_shorten(fit) + _cautions(fit)
    for point in _other_point_in_use(fit):
        size = int(fit.df[point])
        lines.append(
            f"The model in use is point {point}: λ = {fit.lambda_[point]:.4g}, {size:,} feature{'s' * (size != 1)}."
        )
    lines += _about_blends(fit)
    lines.append(f"Stopped because {fit.stop_reason}.")
    if fit.convex_min is not None:
        lam = fit.lambda_[fit.convex_min]
        lines.append(f"Not locally convex from point {fit.convex_min} (λ = {lam:.4g}), so other solutions may exist.")
    if fit.runaway.size:
        lines.append(f"No finite estimate, so the coefficient is held: {listing(names_of(fit, fit.runaway))}.")
    return lines


def _rows(fit: PathRecord) -> list[list[str]]:
    # EBIC had no part in a tuned fit's choice, and among hundreds of shrunken features it points at the empty model.
    hidden = ("ebic", "effective_df") if fit.is_tuned else ()
    table = {name: values for name, values in columns(fit).items() if not (name in hidden or np.isnan(values).all())}
    choices = {name: point for name, point in fit.choices.items() if name not in hidden}
    spaced = np.linspace(0, fit.lambda_.size - 1, _EVENLY_SPACED_ROWS).round().astype(int).tolist()
    rows = [["point", *table, "choice"]]
    for point in sorted({*spaced, *choices.values(), *_other_point_in_use(fit)}):
        cells = [format(values[point], _FORMATS.get(name, ".4g")) for name, values in table.items()]
        chosen_by = ", ".join(name for name, index in choices.items() if index == point)
        rows.append([str(point), *(cell.replace("-0.0%", "0.0%") for cell in cells), chosen_by])
    return rows


def as_text(fit: PathRecord) -> str:
    rows = _rows(fit)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths, strict=False)).rstrip() for row in rows]
    return "\n".join(_heading(fit) + lines)


def as_html(fit: PathRecord) -> str:
    header, *body = _rows(fit)
    lines = ["<tr>" + "".join(f"<th>{html.escape(cell)}</th>" for cell in header) + "</tr>"]
    lines += ["<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>" for row in body]
    return f"<p>{'<br>'.join(map(html.escape, _heading(fit)))}</p><table>{''.join(lines)}</table>"

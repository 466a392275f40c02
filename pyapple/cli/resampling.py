"""`pyapple assess` and `pyapple stability`, which fit many subsets of the rows."""

import argparse

from ..inputs.families import family_of
from ..model.likelihoods import FAMILIES
from ..resampling.error_bounds import ASSUMPTIONS
from ..resampling.nested_validation import assess
from ..resampling.subsampling import stability
from ..resampling.tuning import RULES
from . import validation
from .model import NewCommand, add_model_arguments, numbers, read_model, warn_of, warn_of_idle_flags
from .outputs import new_panels, save_figure, say_lines, write_csv

_ASSESS_EXAMPLES = """examples:
  pyapple assess patients.csv --response diagnosis --rule tune --scores scores.csv --plot roc.png --output held_out.csv
  pyapple assess biopsies.csv --response relapse --penalty MCP --rescale --groups patient --repeats 5
  pyapple assess trial.csv --response days,died --family cox"""
_STABILITY_EXAMPLES = """examples:
  pyapple stability patients.csv --response diagnosis --l1-ratio 0.5 --output genes.csv --plot genes.png
  pyapple stability trial.csv --response days,died --family cox --pfer 2"""


def add_assess(new_command: NewCommand) -> None:
    summary = "Estimate how well a model will predict, by nested cross-validation."
    parser = new_command("assess", _run_assess, summary, _ASSESS_EXAMPLES)
    add_model_arguments(parser)
    add = parser.add_argument
    meaning = "what chooses λ (default: cv); tune is cv with the defaults of 'pyapple tune'"
    add("--select", "--rule", type=str.lower, choices=(*RULES, "tune"), default="cv", help=meaning)
    add("--outer", type=int, default=5, metavar="K", help="the folds that are scored (default: 5)")
    add("--folds", type=int, metavar="K", help="the inner folds, which choose λ (default: 10)")
    add("--repeats", type=int, default=1, metavar="N", help="average over this many draws of the outer folds")
    add("--times", type=numbers, nargs="+", action="extend", metavar="T", help="cox: also score the curves at these")
    add("--output", "-o", metavar="CSV", help="write each sample's held-out prediction")
    validation.add_validation_arguments(parser)


def _run_assess(options: argparse.Namespace) -> None:
    X, y, model, folds = read_model(options)
    family = FAMILIES[model.setdefault("family", options.family or family_of(y, model)[0])]
    folds |= validation.validation_keywords(options)
    result = assess(X, y, **model, **folds, rule=options.select, outer=options.outer, ebic_weight=options.ebic_weight)
    if options.output:
        held_out = result.predictions
        kind = "probability" if family.has_classes else "relative_hazard" if family.has_times else "mean"
        columns = {kind: held_out} if held_out.ndim == 1 else dict(held_out.add_prefix(f"{kind}_").items())
        write_csv(options.output, held_out.index, columns)
    validation.report(result, family.name, options)
    warn_of_idle_flags(options, X, family.name)
    warn_of(options, validation.idle_flags(family.name, options))


def add_stability(new_command: NewCommand) -> None:
    summary = "List the features that most half-samples select, with a bound on the false ones."
    parser = new_command("stability", _run_stability, summary, _STABILITY_EXAMPLES)
    add_model_arguments(parser, without=("measure", "ebic_weight", "patience", "relax"))
    add = parser.add_argument
    add("--pfer", type=float, default=1.0, metavar="N", help="the false selections to expect at most (default: 1)")
    add("--cutoff", type=float, default=0.75, metavar="F", help="the frequency that selects (default: 0.75)")
    add("--pairs", type=int, default=50, metavar="N", help="how often the samples are halved (default: 50)")
    add(
        "--assumption", type=str.lower, choices=ASSUMPTIONS, default="unimodal", help="of the bound (default: unimodal)"
    )
    add("--output", "-o", metavar="CSV", help="write each feature's frequency, highest first")
    add("--plot", metavar="IMAGE", help="draw the highest, as .png, .pdf or .svg")


def _run_stability(options: argparse.Namespace) -> None:
    X, y, model, folds = read_model(options)
    model |= {name: getattr(options, name) for name in ("pfer", "cutoff", "pairs", "assumption", "seed")}
    result = stability(X, y, **model, groups=folds["groups"], n_jobs=options.jobs)
    if options.output:
        ranked = result.frequency.sort_values(ascending=False, kind="stable")
        columns = {"frequency": ranked, "selected": ranked.index.isin(result.selected.index).astype(int)}
        write_csv(options.output, ranked.index, columns, "feature")
    if options.plot:
        figure, (ax,) = new_panels(1)
        result.plot(ax)
        save_figure(figure, options.plot)
    warn_of_idle_flags(options, X, options.family)
    say_lines(*repr(result).splitlines())

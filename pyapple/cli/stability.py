"""`pyapple stability`."""

from __future__ import annotations

import argparse

from ..resampling.error_bounds import ASSUMPTIONS
from ..resampling.subsampling import stability
from .effects import warn_of_idle_flags
from .messages import say_lines
from .model import add_model_arguments, input_files, progress_for, read_model
from .outputs import check_outputs, new_panels, save_figure, write_csv
from .reading import add_reading_arguments

SUMMARY = "List the features that most half-samples select, with a bound on the false ones."
EXAMPLES = """examples:
  pyapple stability patients.csv --response diagnosis --l1-ratio 0.5 --output genes.csv --plot genes.png
  pyapple stability trial.csv --response days,died --family cox --pfer 2"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.output], input_files(options), options.plot)
    X, y, model, groups = read_model(options)
    model |= {name: getattr(options, name) for name in ("pfer", "cutoff", "pairs", "assumption", "seed")}
    result = stability(X, y, **model, groups=groups, n_jobs=options.jobs, progress=progress_for(options, True))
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

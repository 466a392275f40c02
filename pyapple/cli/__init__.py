"""The command line: `pyapple demo`, `tune`, `fit`, `predict`, `assess` and `stability`."""

import argparse
import functools
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from ..inputs.transforms import TRANSFORMS
from .advice import describe
from .demo import add_demo
from .fitting import add_fit, add_tune
from .model import set_defaults_of_rule
from .outputs import check_outputs, complain
from .predict import add_predict
from .reading import has_cls_file, takes_several_responses
from .resampling import add_assess, add_stability
from .validation import table_paths

_EXAMPLES = """examples:
  pyapple demo
  pyapple tune patients.csv --response diagnosis --save fit.rds --plot path.png
  pyapple predict fit.rds new_patients.csv --output predictions.csv
  pyapple assess patients.csv --response diagnosis --rule tune
  pyapple fit patients.csv --response diagnosis --penalty MCP --rescale --select cv"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain("error", f"{message}. See '{self.prog} --help'.")
        self.exit(2)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pyapple",
        description="LASSO, MCP and SCAD paths for classes, counts, measurements and survival times.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"pyapple {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def new_command(name: str, run: Callable[..., None], summary: str, examples: str) -> argparse.ArgumentParser:
        # Without abbreviations, a new flag cannot break a script that shortens an old one.
        texts: dict[str, Any] = {"help": summary, "description": summary, "epilog": examples}
        command = commands.add_parser(name, **texts, formatter_class=parser.formatter_class, allow_abbrev=False)
        command.set_defaults(run=run, actions=command._actions)
        return command

    for add in (add_demo, add_tune, add_fit, add_predict, add_assess, add_stability):
        add(new_command)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    """Also takes `--response time status`. The flag cannot ask for several words, since FILE may follow it."""
    parser = build_parser()
    if "--transform" in words:  # Likewise its steps, which no file is likely to be called.
        at = words.index("--transform") + 1
        while words[at + 1 :] and words[at + 1].lower() in TRANSFORMS:
            words[at] += "," + words.pop(at + 1)
    options, rest = parser.parse_known_args(words)
    flags = {word.partition("=")[0] for word in words}
    options.given = {action.dest for action in options.actions if flags.intersection(action.option_strings)}
    if hasattr(options, "family"):
        set_defaults_of_rule(options)
    if rest and takes_several_responses(options) and "--response" in words:
        after = words[words.index("--response") + 2 :]
        if after[: len(rest)] == rest and not any(word.startswith("-") for word in rest):
            options.responses += rest
            rest = []
    if rest:
        parser.parse_args(words)
    if hasattr(options, "family") and options.response is None and not has_cls_file(options):
        parser.exit(2, "pyapple: error: --response is required: it names the column of the outcome.\n")
    return options


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may have no λ, but a pipe or a file can take any name
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    options = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warn_once = functools.cache(functools.partial(complain, "warning"))
            warnings.showwarning = lambda message, *_, **__: warn_once(describe(message, options))
            check_outputs(options, table_paths(options).values())
            options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, ImportError, MemoryError, FloatingPointError) as error:
        complain("error", describe(error, options))
        return 1
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return 130
    return 0

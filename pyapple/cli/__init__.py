"""The command line: `pyapple demo`, `tune`, `fit`, `predict`, `assess` and `stability`."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from . import assess, demo, fit, predict, stability, tune
from .advice import describe
from .messages import complain
from .model import set_defaults_of_rule, takes_several_responses
from .reading import has_cls_file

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
    for module in (demo, tune, fit, predict, assess, stability):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or a new flag could break a script that shortens an old one
        )
        module.add_arguments(command)
        names = {flag: action.dest for action in command._actions for flag in action.option_strings}
        command.set_defaults(run=module.run, name_of_flag=names)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    """Also takes `--response time status`. The flag cannot ask for several words, since FILE may follow it."""
    parser = build_parser()
    options, rest = parser.parse_known_args(words)
    options.given = {options.name_of_flag.get(word.partition("=")[0]) for word in words}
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
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", describe(message, options))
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

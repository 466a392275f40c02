"""What programs can rely on: the public names with their signatures, and the flags of the command line."""

import dataclasses
import inspect

import pyapple
from pyapple import datasets, estimators
from pyapple.cli import build_parser


def parameters(function):
    """Each parameter as [name, kind, default], in order."""
    return [
        [item.name, item.kind.name, None if item.default is item.empty else repr(item.default)]
        for item in inspect.signature(function).parameters.values()
    ]


def describe(value):
    description = {"module": value.__module__, "parameters": None, "methods": {}, "attributes": []}
    if not (inspect.isclass(value) and issubclass(value, Warning)):
        description["parameters"] = parameters(value)
    if inspect.isclass(value):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        ours = [base for base in value.__mro__ if base.__module__.startswith("pyapple")]
        names = {name for base in ours for name in vars(base) if not name.startswith(("_", "set_"))}
        methods = {name for name in names if inspect.isfunction(getattr(value, name))}
        description["methods"] = {name: parameters(getattr(value, name)) for name in sorted(methods)}
        description["attributes"] = sorted({*fields, *names} - methods)
    return description


def public_names():
    return {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in (pyapple, datasets, estimators)
        for name in module.__all__
        if not inspect.ismodule(getattr(module, name))
    }


def flags():
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    return {
        command: {
            spelling: {
                "default": repr(action.default),
                "required": action.required,
                "nargs": action.nargs,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for spelling in action.option_strings or [action.dest]
        }
        for command, parser in commands.items()
    }

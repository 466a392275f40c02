"""Imports go down the layers that docs/contributing.md draws, and never in a circle."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pyapple

ROOT = Path(pyapple.__file__).parent
LAYERS = [
    {"exceptions", "support"},
    {"model"},
    {"inputs", "design"},
    {"record"},
    {"prediction", "plotting", "inference", "evaluation", "io"},
    {"results"},
    {"cran", "exact"},
    {"resampling"},
    {"glmnet"},
    {"cli", "estimators", "parity", "datasets", "opening", "__main__"},
]
FILES = {
    ".".join(("pyapple", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(module):
    """Those inside functions count too. The package's own front, which holds the version, does not."""
    path = FILES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = {f"{source}.{item.name}" if f"{source}.{item.name}" in FILES else source for item in node.names}
            yield from names - {"pyapple"}


def test_no_modules_import_each_other():
    graph = {module: set(imports(module)) for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_no_module_imports_from_a_layer_above():
    height = {folder: index for index, layer in enumerate(LAYERS) for folder in layer}
    pairs = {(user.split(".")[1], used.split(".")[1]) for user in FILES.keys() - {"pyapple"} for used in imports(user)}
    assert not {(user, used) for user, used in pairs if height[used] > height[user]}
    assert not pairs & {("cran", "exact"), ("exact", "cran")}

"""The rules of docs/architecture.md that a reader relies on."""

import ast
import graphlib
import tomllib
from collections import defaultdict

import pytest
from conftest import ROOT

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
MODULES = {
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(".__init__"): path
    for package, folder in SETUP["package-dir"].items()
    for path in (ROOT / folder).rglob("*.py")
    if not path.name.startswith("MiniProb")
}


def tree_of(module):
    return ast.parse(MODULES[module].read_text("utf-8"))


def imports_of(module):
    lines = [node for node in ast.walk(tree_of(module)) if isinstance(node, ast.ImportFrom)]
    names = {name for node in lines for alias in node.names for name in (node.module, f"{node.module}.{alias.name}")}
    return {name for name in names if name in MODULES and MODULES[name].name != "__init__.py"}


def test_every_package_ships_and_says_what_it_is():
    packages = {name for name, path in MODULES.items() if path.name == "__init__.py"}
    assert packages == set(SETUP["packages"])
    assert all(ast.get_docstring(tree_of(name)) for name in packages)


def test_no_folder_is_a_heap():
    folders = {path.parent for path in [*MODULES.values(), *(ROOT / "tests").rglob("*.py")]}
    sizes = {
        folder: len(list(folder.glob("[!_]*.py"))) for folder in folders if ROOT / "ir" not in (folder, folder.parent)
    }
    assert [folder for folder, size in sizes.items() if size > 12] == []


def test_imports_have_no_cycle():
    order = graphlib.TopologicalSorter({module: imports_of(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


@pytest.mark.parametrize(("layer", "below"), [("ir", []), ("solver", ["ir"]), ("compiler", ["ir", "grammar"])])
def test_layers_import_only_downwards(layer, below):
    used = {name for module in MODULES if module.startswith(f"popac.{layer}.") for name in imports_of(module)}
    assert {name.split(".")[1] for name in used} <= {layer, *below}


def test_no_function_is_longer_than_seventy_lines():
    functions = [
        (name, node) for name in MODULES for node in ast.walk(tree_of(name)) if isinstance(node, ast.FunctionDef)
    ]
    assert [(name, node.name) for name, node in functions if node.end_lineno - node.lineno >= 70] == []


def test_no_two_classes_have_one_name():
    owners = defaultdict(list)
    for name in MODULES:
        for node in ast.walk(tree_of(name)):
            if isinstance(node, ast.ClassDef):
                owners[node.name.lstrip("_")].append(name)
    assert {name: modules for name, modules in owners.items() if len(modules) > 1} == {}

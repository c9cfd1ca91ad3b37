"""The built-in plugins use only what docs/hooks.md gives to everyone."""

import ast
import re
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]


def public_names():
    section = (ROOT / "docs" / "hooks.md").read_text().partition("## Public names")[2]
    for module, cell in re.findall(r"^\| `([\w.]+)` \| (.*) \|$", section, re.MULTILINE):
        names = re.findall(r"`(\w+)`", cell)
        names += import_module(module).__all__ if "__all__" in names else []
        yield from (f"{module}.{name}" for name in names)


def used_names(source):
    """Those imported from lgaframe, and those reached through a module that is."""
    nodes, modules = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.partition(".")[0] == "lgaframe")
        elif isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "lgaframe":
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                if f"{alias.name}.py" in {
                    path.name for path in ROOT.joinpath(*node.module.split(".")).glob("*")
                }:
                    modules[alias.asname or alias.name] = name
                else:
                    yield name
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            yield f"{modules[node.value.id]}.{node.attr}"


def test_every_public_name_exists():
    places = [name.rpartition(".") for name in public_names()]
    assert places
    assert [(module, name) for module, _, name in places if not hasattr(import_module(module), name)] == []


def test_the_built_ins_import_only_public_names():
    used = {name for path in (ROOT / "plugins").rglob("*.py") for name in used_names(path.read_text())}
    assert {"lgaframe.hookspecs.Plugin", "lgaframe.astro.lambert.find_x"} <= used
    assert sorted(used - set(public_names())) == []

"""Joins many source modules into a few, because on MicroPython each module and name costs heap.

Each entry becomes one file, holding all that it imports and no earlier entry has. A module that
is imported inside a function becomes an overlay: a file that is loaded at each such import, and
freed once nothing refers to it.
"""

import ast
import builtins
import os
import sys
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path

from adrs.deploy.prose import pack_prose, rare_words
from adrs.deploy.pruning import mentions, prune
from adrs.deploy.shortening import shorten, shorten_globals
from adrs.deploy.sources import LinkError, Module, Sources, overlay_name

_UNLOAD = "import sys\ndel sys.modules[__name__]"


def keeps_names() -> bool:
    """For tracebacks that can be read."""
    return bool(os.environ.get("ADRS_KEEP_NAMES"))


def link(
    entries: Sequence[str], paths: Mapping[str, Path], at_hand: Container[str] = ()
) -> dict[str, str]:
    """Source text by module name. An entry keeps the public names that it defines itself.

    The overlays named in `at_hand` are loaded most of the time, and have to be quick.
    """
    sources = Sources(paths)
    homes: dict[str, str] = {}  # the entry that holds each resident module
    files: dict[str, list[Module]] = {}
    for entry in entries:
        files[entry] = _closure(sources, entry, homes)
        homes |= {module.name: entry for module in files[entry]}
    waiting = [name for home in homes for name in sources[home].loads]
    overlays = dict.fromkeys(sys.stdlib_module_names, "the standard library")
    while waiting:
        name = waiting.pop()
        if name in homes:
            raise LinkError(f"{name} is imported both at the top of a module and in a function")
        if overlays.setdefault(overlay_name(name), name) != name:
            raise LinkError(f"{name} and {overlays[overlay_name(name)]} need different last names")
        if overlay_name(name) not in files:
            modules = files[overlay_name(name)] = _closure(sources, name, homes)
            waiting += [name for module in modules for name in module.loads]
    public = [name for entry in entries for name in _public(sources[entry].body)]
    linked = list({module.name: module for file in files.values() for module in file}.values())
    prune(linked, public)
    keep_names = keeps_names()
    if not keep_names:
        shorten(linked, entries)
    trees = {name: _join(modules, sources, homes) for name, modules in files.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    exported = {node.name for node in nodes if isinstance(node, ast.alias)}.union(public)
    resident = [tree for name, tree in trees.items() if name in entries or name in at_hand]
    rare = rare_words(resident, [tree for tree in trees.values() if tree not in resident])
    for name, tree in trees.items():
        if not keep_names:
            shorten_globals(tree.body, set(_defined(tree.body)) - exported - {"__getattr__"})
        tree.body = pack_prose(tree.body, rare) + (
            [] if name in entries else ast.parse(_UNLOAD).body
        )
    return {name: ast.unparse(tree) + "\n" for name, tree in trees.items()}


def _closure(sources: Sources, root: str, elsewhere: Container[str]) -> list[Module]:
    """`root` and what it needs, each after its own needs."""
    ordered: dict[str, Module] = {}

    def add(name: str, importers: tuple[str, ...]) -> None:
        if name in importers:
            raise LinkError(f"imports run in a circle: {', '.join(importers)}, {name}")
        if name not in elsewhere and name not in ordered:
            for needed in sources[name].needs:
                add(needed, (*importers, name))
            ordered[name] = sources[name]

    add(root, ())
    return list(ordered.values())


def _public(body: list[ast.stmt]) -> Iterator[str]:
    yield from (name for name in _defined(body) if not name.startswith("_"))
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from _public(node.body)


def _defined(nodes: Sequence[ast.AST]) -> Iterator[str]:
    """The names that statements bind in their own scope, other than by importing."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif not isinstance(node, ast.comprehension):
            yield from _defined(list(ast.iter_child_nodes(node)))


def _join(modules: list[Module], sources: Sources, homes: Mapping[str, str]) -> ast.Module:
    inside = {module.name for module in modules}
    # A copy, since a module can be part of several overlays.
    body = ast.parse(ast.unparse(ast.Module([n for m in modules for n in m.body], []))).body
    used = {name for node in body for name in mentions(node)}
    owners = dict.fromkeys(dir(builtins), "MicroPython")
    for node in body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            owners |= {alias.asname or alias.name: "an import" for alias in node.names}

    def claim(name: str, owner: str) -> None:
        if owners.setdefault(name, owner) != owner:
            raise LinkError(f"{name} is defined by both {owners[name]} and {owner}; rename one")

    imports = []
    for needed in sorted({name for module in modules for name in module.needs} - inside):
        for name in sorted(used.intersection(_public_globals(sources[needed]))):
            claim(name, needed)
            imports.append(f"from {homes[needed]} import {name}\n")
    for module in modules:
        for name in _defined(module.body):
            claim(name, module.name)
    return ast.Module(ast.parse("".join(imports)).body + body, [])


def _public_globals(module: Module) -> Iterator[str]:
    return (name for name in _defined(module.body) if not name.startswith("_"))

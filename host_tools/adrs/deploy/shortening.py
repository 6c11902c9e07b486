"""Reuses a few short names for parameters, private attributes and globals.

MicroPython keeps every distinct name for good. Public methods keep theirs, for tracebacks.
"""

import ast
import itertools
from collections.abc import Iterator, Sequence

from adrs.deploy.sources import Module

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def shorten(modules: Sequence[Module], entries: Sequence[str]) -> None:
    nodes = {module.name: list(ast.walk(ast.Module(module.body, []))) for module in modules}
    everything = [node for walked in nodes.values() for node in walked]
    keywords = {node.arg for node in everything if isinstance(node, ast.keyword)}
    fixed = _fixed_names(everything)
    for module in modules:
        if module.name not in entries:  # whose callers are not all here
            for function in _outermost_functions(module.body):
                _shorten_parameters(function, keywords)
    names = _attribute_names(list(_families(list(nodes.values()))), fixed)
    for node in everything:
        if isinstance(node, ast.Attribute):
            node.attr = names.get(node.attr, node.attr)
        elif isinstance(node, _FUNCTIONS):
            node.name = names.get(node.name, node.name)


def shorten_globals(body: list[ast.stmt], names: set[str]) -> None:
    """Renames these names of one linked file. Coroutines and exceptions show in reports."""
    nodes = list(ast.walk(ast.Module(body, [])))
    for node in nodes:
        match node:
            case (
                ast.Attribute(attr=name)
                | ast.keyword(arg=str(name))
                | ast.AsyncFunctionDef(name=name)
            ):
                names = names - {name}
            case ast.ClassDef(name=name, bases=[ast.Name(id="Exception")]):
                names = names - {name}
    short = {name: f"g{index}" for index, name in enumerate(sorted(names))}
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Global):
            node.names = [short.get(name, name) for name in node.names]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = short.get(node.name, node.name)


def _outermost_functions(body: list[ast.stmt]) -> Iterator[ast.FunctionDef | ast.AsyncFunctionDef]:
    for node in body:
        if isinstance(node, _FUNCTIONS):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node.body)


def _shorten_parameters(
    function: ast.FunctionDef | ast.AsyncFunctionDef, keywords: set[str | None]
) -> None:
    parameters = [arg for arg in function.args.args if arg.arg not in keywords]
    names = {arg.arg: f"_{index}" for index, arg in enumerate(parameters)}
    for node in itertools.chain(parameters, *map(ast.walk, function.body)):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)


def _fixed_names(nodes: list[ast.AST]) -> set[object]:
    """Names that are also used in some other way than after a dot, or are set elsewhere."""
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    ours = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    ours |= {node.name for node in nodes if isinstance(node, _FUNCTIONS)}
    fixed: set[object] = {node.value for node in nodes if isinstance(node, ast.Constant)}
    fixed |= {node.attr for node in attributes} - ours
    return fixed | {node.id for node in nodes if isinstance(node, ast.Name)}


def _families(modules: list[list[ast.AST]]) -> Iterator[set[str]]:
    """For each module, the private attributes that one of its objects may have together."""
    homes = {n.name: nodes for nodes in modules for n in nodes if isinstance(n, ast.ClassDef)}

    def private(nodes: list[ast.AST]) -> Iterator[str]:
        for node in nodes:
            if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[:2] != "__":
                yield node.attr
            elif isinstance(node, _FUNCTIONS) and node.name[0] == "_" and node.name[:2] != "__":
                yield node.name
            elif isinstance(node, ast.ClassDef):
                for base in map(ast.unparse, node.bases):
                    if homes.get(base, nodes) is not nodes:
                        yield from private(homes[base])

    return (set(private(nodes)) for nodes in modules)


def _attribute_names(families: list[set[str]], fixed: set[object]) -> dict[str, str]:
    names: dict[str, str] = {}
    for name in sorted(set().union(*families) - fixed):
        taken = {names.get(other) for family in families if name in family for other in family}
        names[name] = next(f"_{n}" for n in itertools.count() if f"_{n}" not in taken)
    return names

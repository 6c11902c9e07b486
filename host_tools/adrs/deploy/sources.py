"""Reads MicroPython source for the linker, without what only people and type checkers need."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

# umqtt.simple's old names for standard modules.
_STANDARD = {"usocket": "socket", "ustruct": "struct", "ubinascii": "binascii"}


class LinkError(Exception):
    """The source breaks one of the rules in docs/architecture.md."""


@dataclass
class Module:
    name: str
    body: list[ast.stmt] = field(default_factory=list)
    constants: dict[str, int] = field(default_factory=dict)
    fields: set[str] = field(default_factory=set)  # the data attributes that its classes declare
    needs: list[str] = field(default_factory=list)  # imported at the top
    loads: list[str] = field(default_factory=list)  # imported inside a function


def overlay_name(module: str) -> str:
    # Not dotted, because the parent package would keep it in memory; short, as it stays for good.
    return module.rpartition(".")[2]


class Sources:
    """The modules in `paths`. Any other import is left to MicroPython."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self.paths = paths
        self._modules: dict[str, Module] = {}

    def __getitem__(self, name: str) -> Module:
        if name not in self._modules:
            module = self._modules[name] = Module(name)
            tree = ast.parse(self.paths[name].read_bytes(), self.paths[name])
            module.fields = set(_declared_fields(tree))
            module.body = _Stripper(self, module).visit(tree).body
        return self._modules[name]


def _declared_fields(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name
            case ast.ClassDef(body=members):
                for member in members:
                    if isinstance(member, ast.AnnAssign):
                        yield ast.unparse(member.target)
                    elif isinstance(member, ast.Assign):
                        yield from map(ast.unparse, member.targets)


class _Stripper(ast.NodeTransformer):
    def __init__(self, sources: Sources, module: Module) -> None:
        self._sources = sources
        self._module = module
        self._depth = 0

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def _visit_scope(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> ast.AST:
        if not isinstance(node, ast.ClassDef):
            node.returns = None
        self._depth += 1
        self.generic_visit(node)
        self._depth -= 1
        return node

    visit_FunctionDef = visit_AsyncFunctionDef = visit_ClassDef = _visit_scope

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        return self.visit_Assign(ast.Assign([node.target], node.value, lineno=node.lineno))

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        self.generic_visit(node)
        target = node.targets[0]
        if ast.unparse(target) == "TYPE_CHECKING":
            return ast.Pass()
        if not self._depth and isinstance(target, ast.Name) and target.id.isupper():
            value = _integer(node.value)
            if value is not None:
                self._module.constants[target.id] = value
                node.value = ast.Constant(value)
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        constants = self._module.constants
        if node.id in constants and isinstance(node.ctx, ast.Load):
            return ast.Constant(constants[node.id])
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            # A bytes literal holds ASCII only, and encoding on the board would keep both forms.
            case ast.Call(ast.Attribute(ast.Constant(str(text)), "encode"), []):
                return ast.Constant(text.encode())
        return self.generic_visit(node)

    def visit_Import(self, node: ast.Import) -> ast.AST:
        for alias in node.names:
            alias.name = _STANDARD.get(alias.name, alias.name)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        origin = node.module or ""
        if origin not in self._sources.paths:
            node.module = _STANDARD.get(origin, origin)
            return node
        module, constants = self._module, self._sources[origin].constants
        for alias in node.names:
            if alias.asname or f"{origin}.{alias.name}" in self._sources.paths:
                raise LinkError(f"{module.name} imports {alias.name} whole or under another name")
            if alias.name in constants:
                module.constants[alias.name] = constants[alias.name]
        names = [alias for alias in node.names if alias.name not in constants]
        if names and self._depth:
            module.loads.append(origin)
            return ast.ImportFrom(overlay_name(origin), names, 0)
        if names:
            module.needs.append(origin)
        return ast.Pass()


def _integer(node: ast.expr) -> int | None:
    arithmetic = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Constant)
    if not all(isinstance(part, arithmetic) for part in ast.walk(node)):
        return None
    value = eval(ast.unparse(node))
    return value if type(value) is int else None

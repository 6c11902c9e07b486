"""Packs a file's messages into one string. On its own, each would take about twice the heap."""

import ast
from collections import Counter
from typing import Any

_NAMES: dict[type, str] = {str: "_PROSE", bytes: "_BYTES"}
_SHARED_UP_TO = 10  # MicroPython keeps shorter strings once for all modules
_MARKS_UP_TO = 3  # shorter bytes are punctuation, which a parser's loops need without a copy


class _Packer(ast.NodeTransformer):
    def __init__(self, body: list[ast.stmt]) -> None:
        self.packed: dict[type, Any] = {str: "", bytes: b""}
        module = ast.Module(body, [])
        constants = [node for node in ast.walk(module) if isinstance(node, ast.Constant)]
        self._uses = Counter(node.value for node in constants if isinstance(node.value, bytes))
        self._in_function = False

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> ast.AST:
        outside, self._in_function = self._in_function, True
        self.generic_visit(node)
        self._in_function = outside
        return node

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        text = node.value
        if isinstance(text, str):
            wanted = len(text) > _SHARED_UP_TO and " " in text
        elif isinstance(text, bytes):
            wanted = self._in_function and len(text) > _MARKS_UP_TO and self._uses[text] == 1
        if not isinstance(text, str | bytes) or not wanted:
            return node
        kind = type(text)
        if text not in self.packed[kind]:
            self.packed[kind] += text
        start = self.packed[kind].index(text)
        return ast.parse(f"{_NAMES[kind]}[{start}:{start + len(text)}]", mode="eval").body


def pack_prose(body: list[ast.stmt]) -> list[ast.stmt]:
    packer = _Packer(body)
    body = [packer.visit(node) for node in body]
    lines = [f"{_NAMES[kind]} = {text!r}\n" for kind, text in packer.packed.items() if text]
    return ast.parse("".join(lines)).body + body

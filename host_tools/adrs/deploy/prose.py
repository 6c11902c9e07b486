"""Packs a file's messages into one string. On its own, each would take about twice the heap."""

import ast

_NAME = "_PROSE"
_SHARED_UP_TO = 10  # MicroPython keeps shorter strings once for all modules


class _Packer(ast.NodeTransformer):
    def __init__(self) -> None:
        self.packed = ""

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        text = node.value
        if not (isinstance(text, str) and len(text) > _SHARED_UP_TO and " " in text):
            return node
        if text not in self.packed:
            self.packed += text
        start = self.packed.index(text)
        return ast.parse(f"{_NAME}[{start}:{start + len(text)}]", mode="eval").body


def pack_prose(body: list[ast.stmt]) -> list[ast.stmt]:
    packer = _Packer()
    body = [packer.visit(node) for node in body]
    return ast.parse(f"{_NAME} = {packer.packed!r}").body + body if packer.packed else body

"""Prepares a board's pages, so that it has only to fill in values.

In a template, `<!-- name -->` on a line of its own starts a section, `[[key]]` is a translation and
`{key}` is a value. A page's file has the length of its table of contents in four digits, the table,
and the sections, with a zero byte on each side of every value's key.
"""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from html import escape

from adrs.resources import PAGES


@cache
def page_files() -> dict[str, bytes]:
    files = {"pages/responder.en": _prepared("responder.html", {})}
    for path in sorted((PAGES / "languages").glob("*.toml")):
        words = tomllib.loads(path.read_text(encoding="utf-8"))
        files[f"pages/victim.{path.stem}"] = _prepared("victim.html", words)
    return files


def _prepared(template: str, words: Mapping[str, str]) -> bytes:
    text = (PAGES / template).read_text(encoding="utf-8")
    text = re.sub(r"\[\[(\w+)]]", lambda found: escape(words[found[1]], quote=False), text)
    pieces = re.split(r"^<!-- ([\w-]+) -->$", text, flags=re.MULTILINE)[1:]
    contents, body = b"", b""
    for name, section in zip(pieces[::2], pieces[1::2], strict=True):
        if "<script>" not in section:
            section = re.sub(r"\{([a-z_]+)}", "\0\\1\0", section)
        packed = section.replace("\n", "").encode()
        contents += b"|%s=%04x%03x" % (name.encode(), len(body), len(packed))
        body += packed
    return b"%04d" % len(contents) + contents + body

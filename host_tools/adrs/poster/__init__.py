"""The sheet that hangs beside a board, and tells people how to reach it."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

import segno
from jinja2 import Environment
from segno.helpers import make_wifi_data

from adrs.site.board_config import hotspot_name
from adrs.site.model import Board, SiteFile

_FOLDER = Path(__file__).parent


def _code(text: str) -> str:
    # Robust, since it may have to be read through dust.
    code = segno.make(text, error="q", micro=False, encoding="utf-8")
    return code.svg_data_uri(light="#fff")


def _words() -> dict[str, dict[str, str]]:
    return tomllib.loads((_FOLDER / "words.toml").read_text(encoding="utf-8"))


def _language(tag: str) -> str:
    return re.split("[-_]", tag.lower())[0]


def untranslated(file: SiteFile) -> list[str]:
    """Those of the site's languages that the poster lacks."""
    words = _words()
    return [tag for tag in file.site.languages if _language(tag) not in words]


def posters(file: SiteFile, boards: Sequence[Board]) -> bytes:
    """HTML with a page for each board, in the site's languages and English."""
    words = _words()
    codes = dict.fromkeys([*map(_language, file.site.languages), "en"])
    url = f"http://{file.hotspot.address}/"
    sheets = [
        {"board": board, "name": name, "code": _code(make_wifi_data(name, None, security="nopass"))}
        for board in boards
        for name in [hotspot_name(file, board)]
    ]
    template = Environment(autoescape=True).from_string(
        (_FOLDER / "poster.html").read_text(encoding="utf-8")
    )
    return template.render(
        site=file.site,
        languages=[words[code] for code in codes if code in words],
        sheets=sheets,
        url=url,
        url_code=_code(url),
    ).encode()

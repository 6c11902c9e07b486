"""The requests that Slack, Discord, Teams and ntfy take, in which text stays text."""

import html
import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import httpx

Fields = Mapping[str, Any]
Request = dict[str, Any]  # arguments for httpx

_SLACK_CHARACTERS = 4000
_DISCORD_CHARACTERS = 2000
_NTFY_BYTES = 4000  # from 4096, a message turns into an attachment
# Teams takes 28 KB, and JSON may spend 6 bytes on a character.
_CARD_CHARACTERS, _FIELD_CHARACTERS = 2000, 1000
_NO_LINK_PREVIEWS = 1 << 2
# A backslash within an address would become part of the link, so addresses are left alone.
_DISCORD_MARKUP = re.compile(r"(https?://[\w.:/?=&#%+-]+)|[\\*_~|`\[\]<>#@-]")


def _cut(text: str, most: int, size: Callable[[str], int] = len) -> str:
    if size(text) <= most:
        return text
    kept = bisect_right(range(1, most), most, key=lambda length: size(text[:length] + "…"))
    return text[:kept] + "…"


def without_tags(text: str) -> str:
    """Slack, and services that imitate it, take <...> for a link or a mention."""
    return html.escape(text, quote=False)


def _slack(text: str, _: Fields) -> Request:
    text = _cut(text, _SLACK_CHARACTERS, lambda part: len(without_tags(part)))
    plain = {"mrkdwn": False, "unfurl_links": False, "unfurl_media": False}
    return {"json": {"text": without_tags(text)} | plain}


def _without_markdown(text: str) -> str:
    return _DISCORD_MARKUP.sub(lambda found: found[1] or "\\" + found[0], text)


def _discord(text: str, _: Fields) -> Request:
    def size(part: str) -> int:
        return len(_without_markdown(part).encode("utf-16-le")) // 2

    content = _without_markdown(_cut(text, _DISCORD_CHARACTERS, size))
    quiet = {"allowed_mentions": {"parse": []}, "flags": _NO_LINK_PREVIEWS}
    return {"json": {"content": content} | quiet}


def _teams(text: str, _: Fields) -> Request:
    # Unlike a TextBlock, a TextRun is not read as Markdown.
    run = {"type": "TextRun", "text": _cut(text, _CARD_CHARACTERS)}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [run]}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"json": {"type": "message", "attachments": [attachment]}}


def _workflow(text: str, fields: Fields) -> Request:
    """Teams' workflows share their hosts with people's own, which may read the usual fields."""
    usual = {
        name: _cut(value, _FIELD_CHARACTERS) if isinstance(value, str) else value
        for name, value in fields.items()
    }
    return {"json": usual | _teams(text, fields)["json"]}


def _ntfy(text: str, _: Fields) -> Request:
    content = _cut(text, _NTFY_BYTES, lambda part: len(part.encode())).encode()
    return {"content": content, "headers": {"Content-Type": "text/plain; charset=utf-8"}}


_Format = Callable[[str, Fields], Request]
_BY_NAME: dict[str, _Format] = {
    "slack": _slack,
    "discord": _discord,
    "teams": _teams,
    "ntfy": _ntfy,
}
_BY_ADDRESS: dict[str, _Format] = {
    r"hooks\.slack(-gov)?\.com/services/": _slack,
    r"(\w+\.)?discord(app)?\.com/api/(v\d+/)?webhooks/": _discord,
    r"[^/]+\.webhook\.office\.com/": _teams,
    r"[^/]+\.(logic\.azure|api\.powerplatform)\.com/": _workflow,
    r"ntfy\.sh/": _ntfy,
}


@dataclass(frozen=True, repr=False)  # the address often is the secret
class Destination:
    url: str
    _format: _Format | None = None

    def request(self, text: str, fields: Fields) -> Request:
        """A chat service is given `text` to show, and any other address `fields` as JSON."""
        if self._format is None:
            return {"json": fields}
        return self._format(text.encode(errors="replace").decode(), fields)


def destination(address: str) -> Destination:
    """The service is known by its host, or is named as in ntfy+https://HOST/TOPIC."""
    address = address.strip()
    name, _, rest = address.partition("+")
    if chosen := _BY_NAME.get(name.lower()):
        address = rest
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        return Destination(address)  # the caller says which setting is wrong
    known = (each for start, each in _BY_ADDRESS.items() if re.match(start, url.host + url.path))
    chosen = chosen or next(known, None)
    if chosen is _discord:
        # Its imitation of Slack cannot forbid mentions. Without `wait`, it hides a failure.
        native = url.copy_with(path=url.path.rstrip("/").removesuffix("/slack"))
        address = str(native.copy_set_param("wait", "true"))
    return Destination(address, chosen)

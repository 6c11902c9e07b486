"""What is wrong or risky in `[[source]]` sections."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

from adrs.site.model import Source
from adrs.site.problems import Location, Problem, shown

SCHEMES = ("https", "http", "imaps", "imap", "mqtts", "mqtt", "tcp", "push")


def is_loopback(host: str | None) -> bool:
    return host in ("localhost", "::1") or (host or "").startswith("127.")


def _address(at: Location, url: str, schemes: Sequence[str]) -> Iterator[Problem]:
    # The text is not repeated, because it may hold a password.
    try:
        parts = urlsplit(url)
        understood = parts.scheme in schemes and parts.hostname and parts.port != 0
        (parts.hostname or "").encode("idna")
    except ValueError:
        understood = False
    if not understood or not url.isprintable():
        starts = ", ".join(f"{scheme}://" for scheme in schemes)
        yield Problem(at, "it is not understood", f"Begin it with one of: {starts}.")
    elif parts.password is not None:
        yield Problem(at, "it holds a password", "Put that in secrets/, and name it as `secret`.")
    elif parts.scheme in ("tcp", "push") and parts.port is None:
        yield Problem(at, "it has no port", f"Write {parts.scheme}://HOST:PORT.")
    elif parts.scheme.startswith("mqtt") and len(parts.path) < 2:
        yield Problem(at, "it has no topic", f"Write {parts.scheme}://HOST/TOPIC.")
    elif parts.scheme.startswith("imap") and not parts.username:
        yield Problem(at, "it has no user", f"Write {parts.scheme}://USER@HOST/FOLDER.")


def source_errors(sources: Sequence[Source]) -> Iterator[Problem]:
    for index, source in enumerate(sources):
        at: Location = ("source", index)
        if source.name in [other.name for other in sources[:index]]:
            yield Problem((*at, "name"), f"{shown(source.name)} is used twice", "Rename one.")
        yield from _address((*at, "url"), source.url, SCHEMES)
        if source.cross_check:
            yield from _address((*at, "cross_check", "url"), source.cross_check.url, SCHEMES[:2])
            if set(re.findall(r"\{.*?\}", source.cross_check.url)) - {"{identifier}"}:
                cause = "only {identifier} is filled in"
                yield Problem((*at, "cross_check", "url"), cause, "Remove the other braces.")
        for host in source.hosts:
            if not re.fullmatch(r"[\w.:-]+", host):
                cause = f"{shown(host)} is not a host"
                yield Problem((*at, "hosts"), cause, "Write only its name, or NAME:PORT.")
        if not source.secret and (
            source.url.startswith(("imap", "push")) or "{secret}" in source.url
        ):
            yield Problem((*at, "secret"), "missing", "Name the file in secrets/ that holds it.")
        held = source.cross_check and source.cross_check.when == "before"
        if source.url.startswith("imap") and not (source.certificates or held):
            cause = "anyone can send mail, in any sender's name"
            yield Problem(at, cause, 'Add certificates, or a cross_check with when = "before".')


def source_warnings(sources: Sequence[Source]) -> Iterator[Problem]:
    for index, source in enumerate(sources):
        parts = urlsplit(source.url)
        in_clear = parts.scheme in ("http", "mqtt", "tcp", "push") and not is_loopback(
            parts.hostname
        )
        if in_clear and not (source.certificates or source.cross_check):
            cause = f"{shown(source.name)} is not encrypted, so its alerts can be forged on the way"
            yield Problem(("source", index), cause, "Use TLS, certificates or a cross_check.")

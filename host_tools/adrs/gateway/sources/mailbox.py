"""Alerts in the bodies and attachments of an IMAP folder, which is only read."""

import asyncio
import email
import imaplib
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from urllib.parse import unquote, urlsplit

from adrs.errors import AdrsError
from adrs.gateway.feeds import ALERT_END, MAX_ENTRIES, MAX_FEED_BYTES, alert_starts, read_feed
from adrs.gateway.sources.base import Reader
from adrs.gateway.threads import in_own_thread
from adrs.site.sources import is_loopback

_LOOK_BACK_S = 2 * 86400
_MOST_AT_ONCE = 200
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ENVELOPE = re.compile(rb"<(/?)(?:\w{1,64}:)?EDXLDistribution(?:>|(?=\s))")


def _documents_in(body: bytes) -> Iterator[bytes]:
    """They stand among greetings, and in the mail's encoding instead of the one they declare."""
    marks = list(_ENVELOPE.finditer(body))
    if len(marks) > 1:
        yield body[marks[0].start() : marks[-1].end()]
        return
    after = 0
    for end in islice(ALERT_END.finditer(body), MAX_ENTRIES):
        text, after = body[after : end.end()], end.end()
        for start in alert_starts(text)[-1:]:
            yield re.sub(rb"^<\?xml\s[^>]*>", b"", text[start:])


def alerts_in_mail(raw: bytes) -> list[bytes]:
    alerts, problem = [], "it holds no CAP alert"
    for part in email.message_from_bytes(raw).walk():
        content = part.get_payload(decode=True)
        if not isinstance(content, bytes):
            continue
        documents: Iterable[bytes] = [content]
        if "xml" not in part.get_content_type() and not part.get_filename():
            with suppress(LookupError, UnicodeError):
                content = content.decode(part.get_content_charset() or "utf-8").encode()
            documents = _documents_in(content)
        for document in filter(None, documents):
            try:
                alerts += read_feed(document).alerts
            except AdrsError as error:
                problem = str(error)
    if not alerts:
        raise AdrsError(problem)
    return alerts


class Mailbox(Reader):
    polls = True

    async def read(self) -> None:
        loop = asyncio.get_running_loop()

        def hand_over(mails: dict[str, bytes]) -> None:
            asyncio.run_coroutine_threadsafe(self._take(mails), loop).result()

        try:
            await in_own_thread(self._collect, hand_over)
        except imaplib.IMAP4.error as error:
            said = str(error).replace(self.channel.secret or "", "...")[:200]
            raise AdrsError(f"the mail server said: {said}") from None
        except (OSError, ValueError) as error:
            raise AdrsError(f"no answer: {getattr(error, 'strerror', None) or error}") from None
        self.inlet.report(None)

    async def _take(self, mails: dict[str, bytes]) -> None:
        alerts = []
        for key, raw in mails.items():
            try:
                if not raw:
                    raise AdrsError("it is larger than 16 MiB")
                alerts += await self.inlet.workers.for_reading(raw).run(alerts_in_mail, raw)
            except (AdrsError, RecursionError) as error:
                self.inlet.refuse(str(error), mail=key)
        await self.inlet.submit(alerts)
        for key in mails:
            self.inlet.mark_seen(key)

    def _connect(self) -> imaplib.IMAP4:
        url, timeout = urlsplit(self.source.url), self.source.timeout_s
        host, tls = url.hostname or "", self.channel.tls()
        if url.scheme == "imaps":
            return imaplib.IMAP4_SSL(host, url.port or 993, ssl_context=tls, timeout=timeout)
        return imaplib.IMAP4(host, url.port or 143, timeout)

    def _collect(self, hand_over: Callable[[dict[str, bytes]], None]) -> None:
        url = urlsplit(self.source.url)
        with self._connect() as server:
            if url.scheme == "imap" and not is_loopback(url.hostname):
                server.starttls(self.channel.tls())
            server.login(unquote(url.username or ""), self.channel.secret or "")
            folder = re.sub(r'["\\\r\n]', "", unquote(url.path[1:])) or "INBOX"
            if server.select(f'"{folder}"', readonly=True)[0] != "OK":
                raise AdrsError(f"the mailbox has no folder {folder}")
            validity = (server.response("UIDVALIDITY")[1][0] or b"").decode()
            since = time.gmtime(time.time() - _LOOK_BACK_S)
            day = f"{since.tm_mday}-{_MONTHS[since.tm_mon - 1]}-{since.tm_year}"
            numbers = sorted(map(int, _ask(server, "SEARCH", "SINCE", day)[0].split()))
            new = [n for n in numbers if self.inlet.is_new(f"{validity}/{n}")][-_MOST_AT_ONCE:]
            sizes = {number: _size(server, number) for number in new}
            # The small ones first and together; the large ones must not hold them up.
            small = [number for number in new if sizes[number] < 1 << 18]
            for group in (small, *([number] for number in new if number not in small)):
                hand_over({f"{validity}/{n}": _body(server, n, sizes[n]) for n in group})


def _ask(server: imaplib.IMAP4, *command: str) -> list[bytes]:
    status, lines = server.uid(*command)
    if status != "OK":
        raise AdrsError(f"the mail server refused {command[0]}")
    return [line[1] if isinstance(line, tuple) else line or b"" for line in lines]


def _size(server: imaplib.IMAP4, number: int) -> int:
    found = re.search(
        rb"RFC822.SIZE (\d+)", b" ".join(_ask(server, "FETCH", str(number), "(RFC822.SIZE)"))
    )
    return int(found[1]) if found else 0


def _body(server: imaplib.IMAP4, number: int, size: int) -> bytes:
    if size > MAX_FEED_BYTES:
        return b""
    return max(_ask(server, "FETCH", str(number), "(BODY.PEEK[])"), key=len) or b" "

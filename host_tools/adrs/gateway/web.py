"""HTTP for one source: a deadline and a size limit on everything, and only its own hosts."""

import asyncio
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from urllib.parse import urljoin, urlsplit

import aiohttp

from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.feeds import MAX_FEED_BYTES
from adrs_board import VERSION

LONGEST_RETRY_AFTER_S = 3600
_REDIRECTS = 5
_AT_ONCE = 16
_OPEN_AT_ONCE = 128
_SLOW_AFTER_S = 0.25


class Unavailable(AdrsError):
    def __init__(self, reason: str, status: int = 0) -> None:
        super().__init__(reason)
        self.status = status


class Forbidden(AdrsError):
    """An address that this source may not lead to."""


@dataclass(frozen=True)
class Page:
    url: str
    body: bytes | None  # None if it has not changed
    validators: dict[str, str]  # the headers that ask whether it has


def _place(url: str) -> str:
    parts = urlsplit(url)
    return (
        f"{parts.hostname}:{parts.port}"
        if parts.port not in (None, 80, 443)
        else f"{parts.hostname}"
    )


class Web:
    def __init__(self, channel: Channel, home: str, tls: ssl.SSLContext) -> None:
        self._home = home
        self._allowed = {_place(home), *(host.lower() for host in channel.source.hosts)}
        self._timeout_s = channel.source.timeout_s
        self._quiet_until: dict[str, float] = {}  # by address, as its Retry-After asked
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls, limit=0),
            headers={"User-Agent": f"adrs-gateway/{VERSION}"},
            cookie_jar=aiohttp.DummyCookieJar(),
            trust_env=True,
        )

    async def close(self) -> None:
        await self._session.close()

    def wait_s(self) -> float:
        return max(0, self._quiet_until.get(self._home, 0) - time.time())

    async def get(self, url: str, validators: Mapping[str, str] | None = None) -> Page:
        now = time.time()
        self._quiet_until = {key: at for key, at in self._quiet_until.items() if at > now}
        # The feed's own Retry-After holds for its entries too, but an entry's only for itself.
        if url in self._quiet_until or self._home in self._quiet_until:
            raise Unavailable("it has asked to be left alone for now")
        asked = url
        try:
            async with asyncio.timeout(self._timeout_s):
                for _ in range(_REDIRECTS + 1):
                    url = self._checked(url)
                    async with self._session.get(
                        url, headers=validators, allow_redirects=False
                    ) as response:
                        if response.status in (301, 302, 303, 307, 308):
                            url = urljoin(url, response.headers.get("Location", ""))
                            continue
                        wait_s = _seconds(response.headers.get("Retry-After", ""))
                        if response.status >= 400 and wait_s > 0:
                            self._quiet_until[asked] = now + min(wait_s, LONGEST_RETRY_AFTER_S)
                        return await self._page(url, response, bool(validators))
        except TimeoutError:
            raise Unavailable(f"no whole answer within {self._timeout_s:g} s") from None
        except aiohttp.ClientConnectorCertificateError:
            raise Unavailable("its TLS certificate is not trusted") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            # aiohttp's own texts repeat the address.
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise Unavailable(f"no answer: {cause}") from None
        raise Unavailable("it redirects without end")

    def _checked(self, url: str) -> str:
        try:
            parts, place = urlsplit(url), _place(url)
        except ValueError:
            raise Forbidden("it is not an address") from None
        if parts.scheme not in ("http", "https") or place not in self._allowed:
            raise Forbidden(f"it leads to {place[:80]}, which is not among the source's hosts")
        # A feed that is safe from tampering must not lead to alerts that are not.
        secure = self._home.startswith("https") and parts.scheme == "http"
        return parts._replace(scheme="https", netloc=place).geturl() if secure else url

    async def _page(self, url: str, response: aiohttp.ClientResponse, conditional: bool) -> Page:
        if response.status == 304 and conditional:
            return Page(url, None, {})
        if response.status != 200:
            raise Unavailable(f"it answered HTTP {response.status}", response.status)
        body = bytearray()
        async for chunk in response.content.iter_chunked(1 << 16):
            body += chunk
            if max(len(body), response.content_length or 0) > MAX_FEED_BYTES:
                raise Unavailable("it is larger than 16 MiB")
        asks = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
        headers = response.headers
        validators = {ask: headers[name] for name, ask in asks.items() if name in headers}
        if headers.get("Last-Modified") == headers.get("Date"):  # it may change again this second
            validators.pop("If-Modified-Since", None)
        return Page(url, bytes(body), validators)


class Batch:
    """Fetches a few at a time, and one that is slow gives up its place. Batches are apart."""

    def __init__(self, web: Web, most_open: int = _OPEN_AT_ONCE) -> None:
        self._web = web
        self._open, self._quick = asyncio.Semaphore(most_open), asyncio.Semaphore(_AT_ONCE)

    async def get(self, url: str) -> Page:
        async with self._open:
            async with self._quick:
                task = asyncio.create_task(self._web.get(url))
                task.add_done_callback(lambda done: done.cancelled() or done.exception())
                await asyncio.wait([task], timeout=_SLOW_AFTER_S)
            return await task


def _seconds(retry_after: str) -> float:
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdigit():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0

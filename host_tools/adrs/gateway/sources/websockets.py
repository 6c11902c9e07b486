"""The services that send early warnings over a WebSocket: Wolfx, P2PQuake and DMDATA."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import quote, urlsplit

import aiohttp

from adrs.eew.fields import JAPAN, MAX_BYTES, Fields, load_json
from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.sources.base import Inlet
from adrs.gateway.sources.live import LiveReader
from adrs.gateway.web import Unavailable, as_unavailable, new_session, read_body

PING_EVERY_S = 10  # of quiet; the answer may take half as long again
_CLOSE_WITHIN_S = 1
_DMDATA_REFUSALS = {
    401: "it does not accept the key",
    402: "the account has no contract for the source's topics",
    403: "the key lacks a permission, or may not be used from this computer",
    409: "the account has no free connection",
}


async def _refuse_redirect(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """It could lead to another host, or out of TLS."""
    response = await send(request)
    if 300 <= response.status < 400:
        response.close()
        raise Unavailable("it redirects, which is not followed")
    return response


class _WebSocketReader(LiveReader):
    protocols: Sequence[str] = ()
    _socket: aiohttp.ClientWebSocketResponse

    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        self._session = new_session(channel.tls(), [_refuse_redirect])

    async def address(self) -> str:
        return self.source.url.replace("{secret}", quote(self.channel.secret or "", safe=""))

    async def begin(self) -> None:
        """Called on each new connection."""

    async def listen(self) -> None:
        with as_unavailable(self.source.timeout_s):
            url = await self.address()
            async with asyncio.timeout(self.source.timeout_s):
                self._socket = socket = await self._session.ws_connect(
                    url,
                    protocols=self.protocols,
                    heartbeat=PING_EVERY_S,
                    max_msg_size=MAX_BYTES,
                    timeout=aiohttp.ClientWSTimeout(ws_close=_CLOSE_WITHIN_S),
                )
            async with socket:
                self.expect_messages()
                await self.begin()
                async for frame in socket:
                    if frame.type is aiohttp.WSMsgType.ERROR:
                        raise AdrsError(_cause(frame.data))
                    is_text = frame.type is aiohttp.WSMsgType.TEXT
                    await self.take(frame.data.encode() if is_text else frame.data)

    async def close(self) -> None:
        await super().close()
        await self._session.close()


def _cause(error: object) -> str:
    if isinstance(error, TimeoutError):
        return "it has stopped answering pings"
    if getattr(error, "code", None) == aiohttp.WSCloseCode.MESSAGE_TOO_BIG:
        return f"it sent a message of more than {MAX_BYTES >> 20} MiB"
    return "its connection has broken"


class Wolfx(_WebSocketReader):
    async def begin(self) -> None:
        """It asks for the latest warnings, since one may have begun while it was away."""
        feed = urlsplit(self.source.url).path.strip("/").removesuffix("_eew")
        for name in ("jma", "cenc", "sc"):
            if feed in (name, "all"):
                await self._socket.send_str(f"query_{name}eew")

    async def answer(self, message: Fields) -> None:
        if message.text("type") == "heartbeat":
            await self._socket.send_str("ping")

    def time_in(self, message: Fields) -> datetime | None:
        return message.epoch_ms("timestamp", UTC) if message.text("type") == "heartbeat" else None


class P2PQuake(_WebSocketReader):
    """It documents no heartbeat, so a connection that answers pings counts as working."""

    _was_silent = False

    async def listen(self) -> None:
        try:
            await super().listen()
        except asyncio.CancelledError:  # as by the silence
            self._was_silent = True
            raise

    async def begin(self) -> None:
        if not self._was_silent:
            self.inlet.report(self._converter.problem())

    async def answer(self, message: Fields) -> None:
        self._was_silent = False

    def time_in(self, message: Fields) -> datetime | None:
        return message.time("time", JAPAN) if message.text("code") == "555" else None


class Dmdata(_WebSocketReader):
    """Each connection needs a ticket of its own, which the source's address gives for the key."""

    protocols = ("dmdata.v2",)
    _socket_id: int | None = None

    async def address(self) -> str:
        await self._release()
        wanted = {
            "classifications": self.source.topics,
            "types": ["VXSE43", "VXSE45", "VTSE41"],
            "test": "no",
            "appName": "adrs",
        }
        async with (
            asyncio.timeout(self.source.timeout_s),
            self._session.post(self.source.url, params=self._key(), json=wanted) as response,
        ):
            if response.status != 200:
                usual = f"it answered HTTP {response.status}"
                raise AdrsError(_DMDATA_REFUSALS.get(response.status, usual))
            body = await read_body(response)
        try:
            ticket = load_json(body)
            self._socket_id, url = ticket.whole("websocket/id"), ticket.required("websocket/url")
        except AdrsError:  # whose text could quote the ticket
            raise AdrsError("its answer has no WebSocket address") from None
        return self._checked(url)

    def _key(self) -> dict[str, str]:
        return {"key": self.channel.secret or ""}

    def _checked(self, url: str) -> str:
        home, given = urlsplit(self.source.url), urlsplit(url)
        host = given.hostname or ""
        is_its_own = f".{host}".endswith(f".{home.hostname}") or host in self.source.hosts
        if not is_its_own or given.scheme not in ("wss", "ws" if home.scheme == "http" else "wss"):
            raise AdrsError("it names a WebSocket that is on another host, or without TLS")
        return url

    async def _release(self) -> None:
        """A connection that was lost uses up one of the account's places until it is closed."""
        if self._socket_id is not None:
            url = f"{self.source.url.rstrip('/')}/{self._socket_id}"
            with suppress(AdrsError), as_unavailable(self.source.timeout_s):
                async with (
                    asyncio.timeout(self.source.timeout_s),
                    self._session.delete(url, params=self._key()),
                ):
                    self._socket_id = None

    async def answer(self, message: Fields) -> None:
        """An odd frame is no reason to hang up, since what is missed meanwhile is not repeated."""
        if message.text("type") == "ping":
            with suppress(AdrsError):
                await self._socket.send_json({"type": "pong", "pingId": message.text("pingId")})
        elif message.text("type") == "error":
            problem, closes = "it reported an error", False
            with suppress(AdrsError):
                problem, closes = (
                    f"it reported error {message.whole('code')}",
                    message.flag("close"),
                )
            if closes:
                raise AdrsError(problem)
            self._converter.note_trouble(problem)

    def time_in(self, message: Fields) -> datetime | None:
        return message.time("time") if message.text("type") == "start" else None

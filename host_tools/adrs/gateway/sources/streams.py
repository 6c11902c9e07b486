"""Sources that stay connected: a TCP or TLS stream of alerts, and a topic on another broker."""

import asyncio
import ssl
from dataclasses import replace
from urllib.parse import unquote, urlsplit

from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.feeds import ALERT_END, MAX_FEED_BYTES, alert_starts
from adrs.gateway.sources.archive import Archive, read_header
from adrs.gateway.sources.base import Inlet, Reader
from adrs.gateway.threads import in_own_thread
from adrs.messaging.connection import Connection

_LONGEST_END = 100
_MOST_UNDER_WAY = 256


class _Stream(Reader):
    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        self._under_way: set[asyncio.Task[None]] = set()

    def take(self, message: bytes) -> None:
        """Each in a task of its own, so that a huge one does not hold up the next."""
        if len(message) > MAX_FEED_BYTES or len(self._under_way) >= _MOST_UNDER_WAY:
            self.inlet.refuse("it is larger than 16 MiB, or came in a flood")
        elif message:
            task = asyncio.create_task(self._submit(message))
            self._under_way.add(task)
            task.add_done_callback(self._under_way.discard)

    async def _submit(self, message: bytes) -> None:
        try:
            await self._hand_over((await self.parse(message)).alerts)
        except AdrsError as error:
            self.inlet.refuse(str(error))
            self._note_read(f"its last message could not be read, since {error}")
        else:
            self._note_read(None)

    def _note_read(self, problem: str | None) -> None:
        """Of each message. It is no fault by default, since a topic may carry other things."""

    async def _hand_over(self, alerts: list[bytes]) -> None:
        await self.inlet.submit(alerts)

    async def close(self) -> None:
        for task in self._under_way:
            task.cancel()


class TcpStream(_Stream):
    """As Canada's NAAD has it: one alert after another, with a heartbeat every minute."""

    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        template = self.source.archive
        self._archive = Archive(self, template, self._report) if template else None
        self._heard = False  # on this connection
        self._unreadable: str | None = None

    async def read(self) -> None:
        url, connected = urlsplit(self.source.url), False
        tls = self.channel.tls() if url.scheme == "tcps" else None
        try:
            async with asyncio.timeout(self.source.timeout_s):
                reader, writer = await asyncio.open_connection(url.hostname, url.port, ssl=tls)
            try:
                connected = True
                await self._split(reader)
            finally:
                self._heard = False
                writer.transport.abort()  # closing TLS would wait for a server that may be gone
        except TimeoutError:
            late = f"no answer within {self.source.timeout_s:g} s"
            raise AdrsError("it has gone silent" if connected else late) from None
        except ssl.SSLCertVerificationError:
            raise AdrsError("its TLS certificate is not trusted") from None
        except OSError as error:
            raise AdrsError(f"no answer: {error.strerror or type(error).__name__}") from error

    async def close(self) -> None:
        await super().close()
        if self._archive:
            await self._archive.close()

    def _note_read(self, problem: str | None) -> None:
        self._unreadable = problem
        self._report()

    def _report(self) -> None:
        if self._heard:
            missed = self._archive.problem() if self._archive else None
            self.inlet.report(self._unreadable or missed)

    async def _hand_over(self, alerts: list[bytes]) -> None:
        for alert in alerts:
            header = await self.inlet.workers.for_reading(alert).run(read_header, alert)
            if header.is_system and self._archive:
                self._archive.catch_up(header.references)
            # NAAD's are from no issuer, so `senders` or a pin would refuse one every minute.
            if header.is_system and header.own.sender.startswith("NAADS-Heartbeat"):
                continue
            decisions = await self.inlet.submit([alert])
            # A copy that was refused must not stand in for the archive's.
            if self._archive and decisions[0]["decision"] == "accepted":
                self.inlet.mark_seen(header.own.key())

    async def _split(self, reader: asyncio.StreamReader) -> None:
        held, loop = bytearray(), asyncio.get_running_loop()
        async with asyncio.timeout(self.source.silent_after_s) as silence:
            while chunk := await reader.read(1 << 16):
                searched = max(0, len(held) - _LONGEST_END)
                held += chunk
                while end := ALERT_END.search(held, searched):
                    text, held, searched = bytes(held[: end.end()]), held[end.end() :], 0
                    starts = alert_starts(text)
                    if len(starts) != 1:
                        self.inlet.refuse("an alert in the stream was cut off")
                    self.take(text[starts[-1] :] if starts else b"")
                    # Only a whole alert shows that it works: a server may accept and say nothing.
                    self._heard = True
                    self._report()
                    silence.reschedule(loop.time() + self.source.silent_after_s)
                if len(held) > MAX_FEED_BYTES:
                    self.inlet.refuse("an alert in the stream is larger than 16 MiB")
                    del held[:-_LONGEST_END]
                await asyncio.sleep(0)
        raise AdrsError("it has closed the connection")


class Upstream(_Stream):
    async def read(self) -> None:
        url, loop = self.source.url, asyncio.get_running_loop()
        scheme, _, rest = url.partition("://")
        place, _, topic = rest.partition("/")  # not urlsplit, to which # begins a fragment
        address = BrokerAddress.parse(f"{scheme}://{place}")
        connection = Connection(replace(address, password=self.channel.secret, ca=self.channel.ca))
        await in_own_thread(connection.__enter__)
        try:
            connection.subscribe(
                unquote(topic),
                lambda message: loop.call_soon_threadsafe(self.take, bytes(message.payload)),
                qos=1,
            )
            while True:
                await asyncio.sleep(0.2)
                connection.check()
                self.inlet.report(None)
        except ValueError as error:
            raise AdrsError("its topic is not a valid one") from error
        finally:
            connection.__exit__()

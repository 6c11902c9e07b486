"""Stays connected and subscribed to the broker, for ever, without rebooting."""

import asyncio
import random
import time

from adrs_board.uplink.mqtt import Client
from adrs_board.uplink.topics import Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.intake import Intake
    from adrs_board.events import EventLog
    from adrs_board.hardware.radio import Radio
    from adrs_board.uplink.mqtt import Payload

_FIRST_RETRY_MS = 250
_LONGEST_RETRY_MS = 4000
_CHECK_EVERY_MS = 50
_STABLE_MS = 5000


class Link:
    def __init__(
        self, config: "dict[str, Any]", radio: "Radio", intake: "Intake", log: "EventLog"
    ) -> None:
        self._broker = config["broker"]
        self._board: str = config["board"]["id"]
        self._topics = Topics(config["board"]["site"])
        # Commands are QoS 0 so that no broker saves up a reset for a board that is away:
        # the gas must come back when a person is there, not hours later.
        self._subscriptions = (
            (self._topics.heartbeat, 0),
            (self._topics.alerts + "/#", 1),
            (self._topics.commands, 0),
        )
        self._radio = radio
        self._intake = intake
        self._log = log
        self._address = ""
        self._client: Client | None = None
        self._failure: Exception | None = None
        self.online = False
        self.problem: str | None = None

    def report(self, line: str) -> None:
        if self._client and self._client.connected:
            try:
                self._client.post(self._topics.events(self._board), line)
            except OSError as error:
                self._failure = error

    async def stay_connected(self, clock_tried: asyncio.Event) -> None:
        # With the time known, an expired alert that the broker still holds is seen as such.
        await clock_tried.wait()
        tls = self._tls_context()
        pause = _FIRST_RETRY_MS
        while True:
            while self._radio.saving or not self._radio.is_online():
                self._note_problem("there is no Wi-Fi")
                await asyncio.sleep_ms(100)
            began = time.ticks_ms()
            try:
                await self._hold_connection(tls)
            except Exception as error:
                if self.online and abs(time.ticks_diff(time.ticks_ms(), began)) > _STABLE_MS:
                    pause = _FIRST_RETRY_MS
                self._note_problem(" ".join(str(error).split()) or repr(error))
            # Jitter, so that a town's boards do not all return in the same instant.
            await asyncio.sleep_ms(random.randint(pause // 2, pause))
            pause = min(2 * pause, _LONGEST_RETRY_MS)

    def _tls_context(self) -> "Any":
        if not self._broker["authorities"]:
            return None
        import ssl

        context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_mode = ssl.CERT_REQUIRED  # MicroPython's default is not to verify
        for path in self._broker["authorities"]:
            context.load_verify_locations(cafile="system/" + path)
        return context

    def _note_problem(self, problem: str) -> None:
        if self.online or self.problem is None:
            self._log.record("link", {"online": False, "reason": problem}, True)
        self.online = False
        self.problem = problem

    async def _look_up(self) -> None:
        from adrs_board.uplink.lookups import resolve

        try:
            self._address = await resolve(self._broker["host"], self._radio.name_server())
        except OSError:
            if not self._address:  # otherwise the last address may well still do
                raise

    async def _hold_connection(self, tls: "Any") -> None:
        """Ends only by raising the reason why the connection did."""
        await self._look_up()
        client = self._client = Client(self._broker)
        self._failure = None
        session = asyncio.create_task(self._session(client, self._address, tls))
        try:
            while self._failure is None:
                if self._radio.saving:
                    raise OSError("the battery is low")
                client.check()
                if not self.online and client.subscriptions == len(self._subscriptions):
                    client.post(self._topics.link(self._board), "online", True)
                    self.online = True
                    self.problem = None
                    self._log.record("link", {"online": True}, True)
                await asyncio.sleep_ms(_CHECK_EVERY_MS)
            raise self._failure
        finally:
            self._client = None
            session.cancel()
            client.sock.close()

    async def _session(self, client: Client, address: str, tls: "Any") -> None:
        try:
            client.set_last_will(self._topics.link(self._board), "offline", True, 1)
            await client.open(address, tls)
            for topic, qos in self._subscriptions:
                client.listen(topic, qos)
            await client.serve(self._on_message)
        except Exception as error:
            self._failure = error

    async def _on_message(self, topic: bytes, payload: "Payload", retained: bool) -> None:
        if self._topics.is_for_boards(topic):
            await self._intake.receive(payload, retained)

"""Stays connected and subscribed to the broker, for ever, without rebooting."""

import asyncio
import random

from adrs_board.health import progress
from adrs_board.uplink.mqtt import Client
from adrs_board.uplink.topics import SUBSCRIPTIONS, Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts

_FIRST_RETRY_MS = 250
_LONGEST_RETRY_MS = 4000
_CHECK_EVERY_MS = 50
_STABLE_S = 5
_JOIN_WITHIN_S = 40


class Link:
    def __init__(self, parts: "Parts", broker: "dict[str, Any]", ntp: str) -> None:
        self.parts = parts
        self.broker = broker
        self.ntp = ntp
        self.ntp_due_s = 0  # in the supervisor's uptime
        self.address = ""
        self.client: Client | None = None
        self._failure: Exception | None = None
        self.online = self.was_online = False
        self.problem: str | None = None

    def topic(self, leaf: str) -> str:
        return Topics(self.parts.about["site"]).board(self.parts.about["id"], leaf)

    def report(self, text: str, leaf: str = "events") -> bool:
        """False if it could not be sent."""
        try:
            client = self.client
            return bool(client and client.post(self.topic(leaf), text, leaf in ("link", "status")))
        except OSError as error:
            self._failure = error
            return False

    async def stay_connected(self) -> None:
        pause, parts = _FIRST_RETRY_MS, self.parts
        while True:
            progress(_JOIN_WITHIN_S)
            began = parts.supervisor.uptime_s
            try:
                if not self.broker:
                    raise OSError("no Wi-Fi and broker are set")
                await parts.radio.join()
                await self._prepare()
                await self._hold_connection()
            except Exception as error:
                if isinstance(error, MemoryError):
                    parts.turns.listener.hang_up_all()
                if self.online and parts.supervisor.uptime_s - began > _STABLE_S:
                    pause = _FIRST_RETRY_MS
                problem = " ".join(str(error).split()) or repr(error)
                if self.online or self.problem is None:
                    parts.log.record("link", {"online": False, "reason": problem}, True)
                self.online, self.problem = False, problem
            # Jitter, so that a town's boards do not all return in the same instant.
            await asyncio.sleep_ms(random.randint(pause // 2, pause))
            pause = min(2 * pause, _LONGEST_RETRY_MS)

    # An overlay is imported in a frame that ends at once, or the frame would keep it loaded.

    def _prepare(self) -> "Any":
        from adrs_board.uplink.dialling import prepare

        return prepare(self)

    def _open(self, client: Client) -> "Any":
        from adrs_board.uplink.dialling import log_in

        return log_in(self, client)

    def _ask_time(self) -> None:
        from adrs_board.uplink.dialling import set_time

        asyncio.create_task(set_time(self))

    async def _hold_connection(self) -> None:
        """Ends only by raising the reason why the connection did."""
        parts = self.parts
        client = self.client = Client(self.broker)
        self._failure = None
        session = asyncio.create_task(self._session(client))
        try:
            while self._failure is None:
                progress()
                if parts.radio.saving:
                    raise OSError("the battery is low")
                client.check()
                if not self.online and client.subscriptions == SUBSCRIPTIONS:
                    self.report("online", "link")
                    self.online = self.was_online = parts.log.news = True
                    self.problem = None
                    parts.log.record("link", {"online": True}, True)
                if self.online and parts.supervisor.uptime_s >= self.ntp_due_s:
                    self._ask_time()
                await asyncio.sleep_ms(_CHECK_EVERY_MS)
            raise self._failure
        finally:
            self.client = None
            session.cancel()
            client.sock.close()

    async def _session(self, client: Client) -> None:
        try:
            await self._open(client)
            await client.serve(self.parts.intake.receive)
        except Exception as error:
            self._failure = error

"""One board of the example site, and a publisher."""

import queue
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from adrs.broker_address import BrokerAddress
from adrs.messaging.connection import Connection
from adrs.messaging.signing import sign
from adrs.sim.broker import EmbeddedBroker
from adrs.sim.building import Building
from adrs.sim.devices import Event
from adrs.site.folder import Site
from adrs_board.alerts.envelope import ALERT, COMMAND
from adrs_board.uplink.topics import Topics
from tools.mosquitto import PROGRAM, Mosquitto

BOARD, OUTPUT = "basement", "gas-main"


class Missed(Exception):
    """The board did not switch at the first attempt."""


class Rig:
    def __init__(self, site: Site, broker: BrokerAddress, connection: Connection) -> None:
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self.building = Building(site, self.events.put, broker)
        self.connection = connection
        self.patient = False  # whether an alert may act only after the board has reconnected
        self.second_tries = 0
        self._key = site.secrets.signing_key()
        self._topics = Topics(site.id)

    def forget_events(self) -> None:
        while not self.events.empty():
            self.events.get()

    def _publish(self, topic: str, kind: int, body: bytes, state: str) -> float:
        message = sign(self._key, self.building.site.id, kind, body)
        self.forget_events()
        began = time.time()
        self.connection.publish(topic, message)
        return self.await_output(BOARD, OUTPUT, state) - began

    def await_output(self, board: str, name: str, state: str) -> float:
        """The time at which the pin changed."""
        wanted = {"board": board, "name": name, "state": state}
        return float(self._await(lambda event: wanted.items() <= event.items())["at"])

    def await_action(self, board: str) -> float:
        """The time at which a board, whose outputs may be latched already, says that it acted."""
        self._await(lambda event: event["board"] == board and event.get("record", {}).get("act"))
        return time.time()

    def _await(self, wanted: Callable[[Event], object]) -> Event:
        while True:
            try:
                event = self.events.get(timeout=8)
            except queue.Empty:
                raise Missed from None
            if wanted(event):
                return event
            record = event.get("record", {}) if event["board"] == BOARD else {}
            if self.patient and record.get("kind") == "link":
                self.second_tries += not record["online"]
            elif event["event"] == "down" or record.get("kind") in ("refused", "link", "restarted"):
                raise Missed(event)

    def alert(self, document: bytes) -> float:
        """Seconds from publishing to the pin."""
        return self._publish(self._topics.alerts, ALERT, document, "closed")

    def reset(self) -> None:
        self._publish(self._topics.commands, COMMAND, b'{"command": "reset"}', "open")


@contextmanager
def fresh_rig(site: Site) -> Iterator[Rig]:
    """Its board has a blank flash and is still off, and its broker has no past."""
    for image in site.work_folder().glob("flash/*.littlefs"):
        image.unlink()
    broker = Mosquitto(site.folder) if PROGRAM else EmbeddedBroker()
    with closing(broker), Connection(broker.address) as connection:
        rig = Rig(site, broker.address, connection)
        with rig.building:
            yield rig

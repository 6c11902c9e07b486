"""Looks at a site's health once or for ever, and sends the notices that are due."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.operating.health import Health, Watcher
from adrs.operating.notices import Notices
from adrs.site.folder import Site

_LOOK_EVERY_S = 0.5
_RECONNECT_AFTER_S = 3
_RETRY_NOTICES_S = 30


@dataclass
class Monitor:
    site: Site
    address: BrokerAddress
    notices: Notices | None
    warn: Callable[[str], None]
    failed_at: float | None = None  # when a notice last could not be delivered

    def once(self) -> list[Health]:
        try:
            with Connection(self.address) as connection:
                boards = list(Watcher(self.site, connection).boards.values())
                connection.check()
        except AdrsError:
            self._notify(None)
            raise
        self._notify(boards)
        return boards

    def watch(
        self, show: Callable[[Health], None], on_round: Callable[[], None] = lambda: None
    ) -> None:
        """Shows each board at first, and again when its problems or outputs change."""
        problem = None
        while True:
            on_round()
            try:
                with Connection(self.address) as connection:
                    problem = None
                    self._follow(connection, show, on_round)
            except AdrsError as error:
                if problem != str(error):
                    problem = str(error)
                    self.warn(problem)
                self._notify(None)
            time.sleep(_RECONNECT_AFTER_S)

    def _follow(
        self, connection: Connection, show: Callable[[Health], None], on_round: Callable[[], None]
    ) -> None:
        boards = list(Watcher(self.site, connection).boards.values())
        shown: dict[str, object] = {}
        while True:
            on_round()
            connection.check()
            for health in boards:
                state = health.problems(time.time()), health.report and health.report.outputs
                if shown.get(health.board) != state:
                    shown[health.board] = state
                    show(health)
            self._notify(boards)
            time.sleep(_LOOK_EVERY_S)

    def _notify(self, boards: list[Health] | None) -> None:
        """With None, of the broker's failure."""
        now = time.time()
        unusable = f"{self.address.url} cannot be used, so alerts may not arrive; run adrs doctor"
        broker = unusable if boards is None else None
        if self.notices and now - (self.failed_at or 0) >= _RETRY_NOTICES_S:
            try:
                self.notices.bring_up_to_date(boards or [], broker, now)
            except (AdrsError, OSError) as error:
                self.failed_at = now
                self.warn(str(error))

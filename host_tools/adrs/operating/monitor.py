"""Looks at a site's health once or for ever, and sends the notices that are due."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from adrs.errors import AdrsError
from adrs.messaging.address import BrokerAddress
from adrs.messaging.connection import Connection
from adrs.operating.health import Health, Watcher
from adrs.operating.notices import Notices, Problems
from adrs.site.folder import Site

BROKER = "(broker)"  # stands in a notice where a board's id would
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
        except AdrsError:
            self._notify_of_broker()
            raise
        self._notify_of(boards)
        return boards

    def watch(self, show: Callable[[Health], None]) -> None:
        """Shows each board at first, and again when its problems or outputs change."""
        shown: dict[str, object] = {}
        while True:
            try:
                with Connection(self.address) as connection:
                    boards = list(Watcher(self.site, connection).boards.values())
                    shown.pop(BROKER, None)
                    while connection.is_open():
                        for health in boards:
                            state = (
                                health.problems(time.time()),
                                health.report and health.report.outputs,
                            )
                            if shown.get(health.board) != state:
                                shown[health.board] = state
                                show(health)
                        self._notify_of(boards)
                        time.sleep(_LOOK_EVERY_S)
            except AdrsError as error:
                if shown.get(BROKER) != str(error):
                    shown[BROKER] = str(error)
                    self.warn(str(error))
                self._notify_of_broker()
            time.sleep(_RECONNECT_AFTER_S)

    def _notify_of_broker(self) -> None:
        self._notify({BROKER: {"link": f"{self.address.url} cannot be reached"}}, [])

    def _notify_of(self, boards: list[Health]) -> None:
        now = time.time()
        self._notify(
            {BROKER: {}} | {health.board: health.problems(now) for health in boards}, boards
        )

    def _notify(self, problems: Problems, boards: list[Health]) -> None:
        now = time.time()
        if self.notices and now - (self.failed_at or 0) >= _RETRY_NOTICES_S:
            contacts = {health.board: health.last_contact for health in boards}
            try:
                self.notices.bring_up_to_date(problems, contacts, now)
            except (AdrsError, OSError) as error:
                self.failed_at = now
                self.warn(str(error))

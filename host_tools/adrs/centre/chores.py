"""Work that goes on beside the web server, each in a thread that no failure ends."""

import threading
from collections.abc import Callable

from sqlalchemy.exc import SQLAlchemyError

from adrs.centre.store.database import explain
from adrs.errors import AdrsError

_LONGEST_PAUSE_S = 5
_STOP_WITHIN_S = 2


class Chores:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.troubles: dict[str, str] = {}  # by chore, while they last
        self.stopping = threading.Event()
        self._warn = warn
        self._threads: list[threading.Thread] = []

    def start(self, name: str, step: Callable[[], object], idle_s: float) -> None:
        """`step` is called again at once if it returns something true."""
        self._threads.append(threading.Thread(target=self._run, args=(name, step, idle_s)))
        self._threads[-1].daemon = True
        self._threads[-1].start()

    def _run(self, name: str, step: Callable[[], object], idle_s: float) -> None:
        failures = 0
        while not self.stopping.is_set():
            try:
                pause_s, failures = 0 if step() else idle_s, 0
                self.troubles.pop(name, None)
            except Exception as error:
                problem = _problem(error)
                if self.troubles.get(name) != problem:
                    self._warn(f"{name}: {problem}")
                self.troubles[name], failures = problem, failures + 1
                pause_s = min(failures / 2, _LONGEST_PAUSE_S)
            self.stopping.wait(pause_s)

    def stop(self) -> None:
        self.stopping.set()
        for thread in self._threads:
            thread.join(_STOP_WITHIN_S)


def _problem(error: Exception) -> str:
    if isinstance(error, SQLAlchemyError):
        return f"the database failed: {explain(error)}"
    return str(error) if isinstance(error, AdrsError) else f"the centre failed: {error!r}"

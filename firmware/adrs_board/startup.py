"""The first thing after a reset: every relay gets its stored level, before the rest is loaded."""

import json
import sys

from adrs_board.formats import STATE_FORMAT
from adrs_board.outputs.bank import Bank
from adrs_board.outputs.kinds import ONE_WAY, STATES
from adrs_board.records import Record, Unreadable
from adrs_board.settings import load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Startup:
    def __init__(self) -> None:
        self.faults: dict[str, str] = {}  # kept until there is a log
        self.config = load_settings("config", self.faults.setdefault)
        self.record = Record("state", STATE_FORMAT)
        try:
            self.stored = self.record.load()
        except Unreadable:
            # What was cut must not come back by itself.
            latched = {kind: STATES[kind][1] for kind in ONE_WAY}
            self.stored = [json.dumps({"outputs": {"latched": latched}}).encode()]
            self.faults["state"] = "it was unreadable, so gas and power are off until reset"
        self.state: dict[str, Any] = json.loads(self.stored.pop(0)) if self.stored else {}
        self.bank = Bank(self.config.pop("outputs"), self.state.get("outputs", {}))
        # MicroPython searches the flash at every import of a built-in module, unless it is listed.
        sys.path[:] = []
        for name in ("binascii", "errno", "hashlib", "io", "json", "os", "re", "struct", "time"):
            sys.modules[name] = __import__(name)
        sys.path[:] = ["/system", ".frozen"]

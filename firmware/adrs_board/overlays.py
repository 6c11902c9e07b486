"""The alert reader and the web server do not both fit in the heap for long, so they take turns."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Overlay:
    """Code that stays in memory after it has been used, until its rival is needed."""

    rival: "Overlay"

    def __init__(self, load: "Callable[[], Any]") -> None:
        self._load = load
        self._loaded = None
        self._users = 0

    def acquire(self) -> "Any":
        """Never waits: while the rival is in use, both are loaded."""
        if not self.rival._users:
            self.rival._loaded = None
        if not self._loaded:
            gc.collect()  # or the code is scattered among garbage, leaving only small gaps
            self._loaded = self._load()
        self._users += 1
        return self._loaded

    def release(self) -> None:
        self._users -= 1

    def preload(self) -> None:
        self.acquire()
        self.release()

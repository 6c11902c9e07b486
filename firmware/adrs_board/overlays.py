"""Code that is loaded when it is needed, since not all of it fits in the heap at once."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.parts import Parts


class Overlay:
    """`with` gives what `load` returns, which then stays until another overlay needs the room."""

    every: "list[Overlay]" = []  # noqa: RUF012

    def __init__(self, load: "Callable[[Parts], Any]", parts: "Parts") -> None:
        self._load = load
        self._parts = parts
        self.loaded = None
        self.users = 0
        self.idle_s = 0
        self.every.append(self)

    def drop_others(self) -> None:
        for other in self.every:
            if other is not self and not other.users:
                other.loaded = None

    def __enter__(self) -> "Any":
        if not self.loaded:
            self.drop_others()
            gc.collect()  # or the code is scattered among garbage, leaving only small gaps
            self.loaded = self._load(self._parts)
        self.users += 1
        self.idle_s = 0
        return self.loaded

    def __exit__(self, *_: object) -> None:
        self.users -= 1

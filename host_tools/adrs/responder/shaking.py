"""How hard each floor shook, from the status of the boards that were read."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from adrs_board.shaking.scale import jma_class


def shaking_by_floor(statuses: Iterable[Mapping[str, Any]]) -> dict[int, str]:
    """The strongest on each. A board also tells what the others said, which may since have died."""
    strongest: dict[int, tuple[float, bool]] = {}
    for status in statuses:
        with suppress(KeyError, TypeError, AttributeError, ValueError, OverflowError):
            own = status["shaking"]
            for report in (own | {"floor": status["floor"]}, *own["others"].values()):
                if report["intensity"] is not None:
                    found = float(report["intensity"]), report.get("confirmed") is False
                    strongest[report["floor"]] = max(found, strongest.get(report["floor"], found))
    return {
        floor: jma_class(intensity) + (" (unconfirmed)" if unconfirmed else "")
        for floor, (intensity, unconfirmed) in strongest.items()
    }

"""A board's events, from its flash or as it prints them."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import serial

from adrs.deploy.usb import interrupted
from adrs.errors import AdrsError
from adrs_board.events import NEW_EVENTS, OLD_EVENTS

_LONGEST_LINE = 4096


def stored_over_usb(port: str) -> bytes:
    with interrupted(port) as board:
        names = board.names()
        return b"\n".join(board.read(name) for name in (OLD_EVENTS, NEW_EVENTS) if name in names)


def console_lines(port: str) -> Iterator[bytes]:
    """Only listens, so the firmware goes on running."""
    try:
        with serial.serial_for_url(port, baudrate=115200) as console:
            while True:
                yield console.readline(_LONGEST_LINE)
    except (OSError, ValueError) as error:
        raise AdrsError(f"{port} cannot be read: {error}") from error


def as_events(lines: Iterable[bytes]) -> Iterator[dict[str, Any]]:
    """A line that is no event, such as a traceback's or a damaged one, has the kind `text`."""
    for line in lines:
        text = line.decode(errors="replace").strip()
        try:
            event = json.loads(text)
            if event["kind"] != "log":
                yield event
        except (ValueError, KeyError, TypeError, RecursionError):
            if text:
                yield {"kind": "text", "text": text}

"""Moves a signed alert from one board to another, in pieces."""

import asyncio
import os

from adrs_board.alerts.ledger import push
from adrs_board.peers.mesh import ALERT_PIECE, ALERT_WANTED, EVERY_BOARD, MAX_PAYLOAD
from adrs_board.peers.relay import NAME_SIZE
from adrs_board.uplink.mqtt import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts

OFFERED_FOR_S = 600
_MAX_OFFERS = 4
_PIECE = MAX_PAYLOAD - NAME_SIZE - 2  # after the name, its number and how many there are
_AT_ONCE = 6  # ESP-NOW's buffer holds eight frames
_ROUNDS = 24
_HURRY_STEPS = 30
_OWN_COPY_WITHIN_MS = 150


def share(parts: "Parts", name: bytes, chunks: "list[bytes]", key: int) -> None:
    relay = parts.relay
    del relay.offers[_MAX_OFFERS - 1 :]
    slot = min(set(range(_MAX_OFFERS)) - {offer[1] for offer in relay.offers})
    try:
        with open(f"relay.{slot}", "wb") as file:
            for chunk in chunks:
                file.write(chunk)
    except OSError:
        return  # the other boards offer it too
    relay.offers.insert(0, (name, slot, parts.supervisor.uptime_s + OFFERED_FOR_S, key))
    relay.hurry = _HURRY_STEPS
    relay.offer()


def send_pieces(parts: "Parts", request: bytes) -> None:
    """To every board, since others may be waiting for the same."""
    name = request[:NAME_SIZE]
    for offer in parts.relay.offers:
        if offer[0] == name:
            path = f"relay.{offer[1]}"
            count = (os.stat(path)[6] - 1) // _PIECE + 1
            with open(path, "rb") as file:
                for number in request[NAME_SIZE : NAME_SIZE + _AT_ONCE]:
                    if number < count:
                        file.seek(number * _PIECE)
                        piece = name + bytes([number, count]) + file.read(_PIECE)
                        parts.mesh.send(ALERT_PIECE, EVERY_BOARD, EVERY_BOARD, piece)


class _Pieces:
    """Reads as the broker's connection does."""

    def __init__(self, pieces: "list[bytes]") -> None:
        self._pieces = pieces

    async def read(self, most: int) -> bytes:
        data = self._pieces.pop(0)
        if len(data) > most:
            self._pieces.insert(0, data[most:])
        return data[:most]


def _missing(pieces: "dict[int, bytes]") -> "list[int]":
    count = max([piece[0] for piece in pieces.values() if piece] or [_AT_ONCE])
    return [number for number in range(count) if number not in pieces]


async def fetch(parts: "Parts", sender: bytes, name: bytes) -> None:
    """It gets the checks that it would get from the broker. After a failure, an offer retries."""
    relay = parts.relay
    pieces = relay.pieces
    try:
        # Even a board that seems online asks, since its link may be dead and not yet noticed.
        await asyncio.sleep_ms(_OWN_COPY_WITHIN_MS if parts.link.online else 0)
        for turn in range(_ROUNDS):
            wanted = _missing(pieces)[:_AT_ONCE]
            if name in parts.intake.recent:
                return
            if not wanted:
                whole = [pieces.pop(number)[1:] for number in sorted(pieces)]
                source: Any = _Pieces(whole)
                await parts.intake.receive(Payload(source, sum(map(len, whole))), False, True)
                push(relay.tried, sender + name)
                return
            parts.mesh.send(ALERT_WANTED, sender, EVERY_BOARD, name + bytes(wanted))
            for _ in range(8 + 2 * turn):  # ever longer, since the other may be erasing flash
                await asyncio.sleep_ms(3)
                if set(wanted).isdisjoint(_missing(pieces)):
                    break
    except MemoryError:
        parts.turns.listener.hang_up_all()
    finally:
        relay.fetching, relay.pieces = b"", {}

"""Authenticated frames between boards, and who is in reach (docs/protocol.md).

Every frame is a broadcast that names its addressee, which avoids ESP-NOW's limit on peers and its
blocking wait for acknowledgements.
"""

import struct
import time
from binascii import unhexlify
from hashlib import sha256

from adrs_board.health import progress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts

FRAME_FORMAT = 1
BEACON = 1
REPLY = 2
ALERT_OFFER = 5
ALERT_WANTED = 6
ALERT_PIECE = 7
PRESSURE = 8
_HEAD = 14  # format, kind, sender, addressee, nonce
_TAG = 12
MAX_PAYLOAD = 250 - _HEAD - _TAG
MAX_NEIGHBOURS = 12
EVERY_BOARD = b"\0\0\0\0"
_BEACON = ">IIIIh"  # energy, room, the log's identity and counter, floor; then the id
_BEACON_SIZE = 18
_GONE_AFTER_MS = 9000


class Neighbour:
    def __init__(self, address: bytes, beacon: bytes) -> None:
        self.address = address
        self.id = beacon[_BEACON_SIZE:].decode()
        self.update(beacon)

    def update(self, beacon: bytes) -> int:
        """Returns its counter."""
        self.energy_j, self.room, self.identity, counter, self.floor = struct.unpack_from(
            _BEACON, beacon
        )
        self.heard = time.ticks_ms()
        return int(counter)


class Mesh:
    def __init__(self, parts: "Parts", key_hex: str) -> None:
        self._parts = parts
        self._radio = parts.radio
        key = unhexlify(key_hex) + bytes(32)
        self._pads = [bytes([byte ^ mask for byte in key]) for mask in (0x36, 0x5C)]
        self._address = sha256(parts.about["id"].encode()).digest()[:4]
        self.neighbours: dict[bytes, Neighbour] = {}
        self.replies: dict[bytes, bytes] = {}  # an asker lists its nonce here, and waits

    def tag(self, frame: bytes) -> bytes:
        """HMAC-SHA-256, which MicroPython does not bring."""
        for pad in self._pads:
            frame = sha256(pad + frame).digest()
        return frame[:_TAG]

    def send(self, kind: int, addressee: bytes, nonce: bytes, payload: bytes) -> None:
        frame = bytes([FRAME_FORMAT, kind]) + self._address + addressee + nonce + payload
        self._radio.broadcast(frame + self.tag(frame))

    def announce(self) -> None:
        """Sends this board's beacon, and forgets the boards that have fallen silent."""
        parts = self._parts
        power, shelf, about = parts.power, parts.shelf, parts.about
        facts = (
            power.energy_j,
            shelf.room,
            shelf.identity,
            shelf.counter,
            about["floor"],
        )
        if shelf.identity:
            self.send(
                BEACON,
                EVERY_BOARD,
                EVERY_BOARD,
                struct.pack(_BEACON, *facts) + about["id"].encode(),
            )
        for neighbour in list(self.neighbours.values()):
            if time.ticks_diff(time.ticks_ms(), neighbour.heard) > _GONE_AFTER_MS:
                del self.neighbours[neighbour.address]

    async def listen(self) -> None:
        while True:
            progress(None)
            frame = await self._radio.receive()
            progress()
            frame, tag = frame[:-_TAG], frame[-_TAG:]
            if (
                len(frame) >= _HEAD
                and frame[0] == FRAME_FORMAT
                and frame[6:10] in (self._address, EVERY_BOARD)
                and frame[2:6] != self._address
                # Hashed again, so that the time the comparison takes tells nothing.
                and sha256(tag).digest() == sha256(self.tag(frame)).digest()
            ):
                try:
                    await self._receive(frame[1], frame[2:6], frame[10:_HEAD], frame[_HEAD:])
                except (MemoryError, ValueError, IndexError):
                    pass  # as if the frame were lost: its sender repeats one that made sense

    async def _receive(self, kind: int, sender: bytes, nonce: bytes, payload: bytes) -> None:
        parts = self._parts
        if kind == REPLY:
            if nonce in self.replies:
                self.replies[nonce] = payload
        elif kind == PRESSURE:
            parts.gauge.heard(payload, parts.supervisor.uptime_s)
        elif kind >= ALERT_OFFER:
            parts.relay.heard(kind, sender, payload)
        elif kind != BEACON:
            if parts.turns.alert_first():
                return  # its sender repeats it
            with parts.messages as copies:
                self.send(REPLY, sender, nonce, await copies.answer(sender, kind, payload))
        elif sender in self.neighbours:
            parts.shelf.counter = max(parts.shelf.counter, self.neighbours[sender].update(payload))
        elif len(self.neighbours) < MAX_NEIGHBOURS:
            neighbour = self.neighbours[sender] = Neighbour(sender, payload)
            parts.log.record("neighbour", {"board": neighbour.id}, True)
            self.announce()  # so that a board that has just started need not wait for us
            parts.gauge.due_s = 0

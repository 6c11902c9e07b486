"""Offers the latest signed alerts to neighbours, and notices theirs (docs/protocol.md).

A board asks only for what it does not know, and offers only what it has taken, so nothing loops.
"""

import asyncio

from adrs_board.peers.mesh import ALERT_OFFER, ALERT_PIECE, ALERT_WANTED, EVERY_BOARD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts

MAX_RELAYED = 6144  # bytes of an alert, which are held in memory until it has been judged
NAME_SIZE = 8  # the start of its digest


class AlertRelay:
    def __init__(self, parts: "Parts") -> None:
        self._parts = parts
        # Newest first: name, file, the uptime when it lapses, and its key if it has to be in force.
        self.offers: list[tuple[bytes, int, int, int]] = []
        self.hurry = 0  # steps in which to go on offering, against lost frames
        self.tried = bytearray(8 * (4 + NAME_SIZE))  # sender and name
        self.fetching = b""
        self.pieces: dict[int, bytes] = {}

    def offer(self) -> None:
        parts = self._parts
        self.offers = [
            offer
            for offer in self.offers
            if offer[2] > parts.supervisor.uptime_s
            and (not offer[3] or parts.controller.active.holds(offer[3]))
        ]
        if self.offers:
            names = b"".join([offer[0] for offer in self.offers])
            parts.mesh.send(ALERT_OFFER, EVERY_BOARD, EVERY_BOARD, names)

    def step(self) -> None:
        if self.hurry:
            self.hurry -= 1
            if self.hurry & 1:
                self.offer()

    def heard(self, kind: int, sender: bytes, payload: bytes) -> None:
        parts = self._parts
        if kind == ALERT_PIECE:
            if payload[:NAME_SIZE] == self.fetching and len(payload) > NAME_SIZE:
                self.pieces[payload[NAME_SIZE] & 31] = payload[NAME_SIZE + 1 :]
        elif kind == ALERT_WANTED:
            from adrs_board.peers.passing import send_pieces

            send_pieces(parts, payload)
        for at in range(0, len(payload) if kind == ALERT_OFFER else 0, NAME_SIZE):
            name = payload[at : at + NAME_SIZE]
            known = name in parts.intake.recent or sender + name in self.tried
            if not (known or self.fetching or parts.radio.saving):
                from adrs_board.peers.passing import fetch

                asyncio.create_task(fetch(parts, sender, name))
                self.fetching = name

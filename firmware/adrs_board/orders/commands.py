"""Heartbeats and commands, and whether a command is fresh (docs/security.md)."""

import json
import os
from hashlib import sha256

from adrs_board import Refused
from adrs_board.alerts.envelope import (
    COMMAND,
    DISPATCH,
    HEARTBEAT,
    MAX_COMMAND,
    MAX_DISPATCH,
    RECEIPT,
    UPDATE,
    reference,
)
from adrs_board.clock import TOLERANCE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.envelope import Header
    from adrs_board.controller import Controller
    from adrs_board.parts import Parts
    from adrs_board.uplink.mqtt import Payload

_SAVE_TIME_EVERY_MS = 6 * 3600 * 1000
_CHALLENGE_S = 30
_MISSED_HEARTBEATS = 3


async def obey(parts: "Parts", header: "Header", payload: "Payload", retained: bool) -> None:
    if header.kind not in (COMMAND, HEARTBEAT, UPDATE, RECEIPT, DISPATCH):
        raise Refused("it is of a kind that this firmware does not know")
    if retained and header.kind != HEARTBEAT:
        raise Refused("it is a command that the broker had kept")
    if header.kind == UPDATE:
        from adrs_board.orders.update import take_step

        await take_step(parts, header, payload)
        return
    if payload.left > (MAX_DISPATCH if header.kind == DISPATCH else MAX_COMMAND):
        raise Refused("a command larger than 1 KiB, or a note than 2")
    body = await payload.read_up_to(payload.left)
    header.check_body(sha256(body))
    if header.kind == HEARTBEAT:
        _heartbeat(parts.controller, header.issued_ms, retained)
        _expect_next(parts, json.loads(body or b"{}").get("every_s"), header.issued_ms, retained)
    elif header.kind == COMMAND:
        _command(parts, json.loads(body), header)
    else:
        from adrs_board.orders.centre import take_note, take_receipt

        (take_receipt if header.kind == RECEIPT else take_note)(parts, body)


def _heartbeat(controller: "Controller", signed_ms: int, retained: bool) -> None:
    clock = controller.clock
    if not retained and clock.has_ntp():
        apart = abs(clock.now() * 1000 - signed_ms) > TOLERANCE_MS
        controller.log.fault("clock", "NTP and the signer disagree" if apart else None)
    elif not retained and signed_ms > clock.signed_ms:
        clock.set(signed_ms // 1000, False)
    clock.signed_ms = max(clock.signed_ms, clock.past(signed_ms))
    if clock.signed_ms - controller.saved_time_ms > _SAVE_TIME_EVERY_MS:
        controller.save()


def _expect_next(parts: "Parts", every_s: "int | None", signed_ms: int, retained: bool) -> None:
    """One that is old shows that a gateway is expected, but not that it is alive."""
    fresh = not retained and abs(parts.clock.now() * 1000 - signed_ms) <= TOLERANCE_MS
    expected = parts.heartbeat_s or "gateway" in parts.log.faults
    if every_s is not None and (fresh or not expected or (retained and not every_s)):
        parts.heartbeat_s = every_s and _MISSED_HEARTBEATS * every_s + 1
        parts.log.fault("gateway", None)


def _command(parts: "Parts", command: "dict[str, Any]", header: "Header") -> None:
    board, ref = parts.about["id"], reference(header.digest)
    if board not in (command.get("boards") or (board,)):
        return
    if command.get("command") not in ("reset", "drill"):
        raise Refused("it is a command that this firmware does not know")
    _check_fresh(parts.controller, command, header.issued_ms)
    if command["command"] == "reset":
        from adrs_board.alerts.endings import reset

        reset(parts.controller, ref)
    else:
        from adrs_board.orders.drill import start_drill

        start_drill(parts.controller, command, ref)


def _check_fresh(controller: "Controller", command: "dict[str, Any]", signed_ms: int) -> None:
    clock, challenge = controller.clock, controller.challenge
    if challenge and clock.surely() > challenge[1]:
        challenge = None
    if not (challenge and command.get("challenge") == challenge[0]):
        if not clock.has_ntp():
            # Only an answer to a new question shows that the broker has not held it back.
            challenge = challenge or (os.urandom(8).hex(), clock.surely() + _CHALLENGE_S)
            controller.challenge = challenge
            raise Refused("the board has no NTP time to tell the command's age by", challenge[0])
        if signed_ms <= controller.last_order_ms:
            raise Refused("the command was signed before the last alert or command")
        if abs(clock.now() * 1000 - signed_ms) > TOLERANCE_MS:
            raise Refused("the command was signed more than 5 minutes from the board's time")
    controller.challenge = None
    # Whole, or it could be replayed; but a clock that was far ahead must not block the next.
    latest_ms = clock.surely() * 1000 + TOLERANCE_MS
    controller.last_order_ms = max(controller.last_order_ms, min(signed_ms, latest_ms))

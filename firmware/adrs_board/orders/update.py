"""Builds a new `system` folder from signed steps, and swaps it in for a trial (docs/updates.md)."""

import asyncio
import json
import os
from hashlib import sha256

from adrs_board import Refused
from adrs_board.alerts.envelope import reference
from adrs_board.folders import free_bytes, remove_folder, walk
from adrs_board.formats import NETWORK_FILES
from adrs_board.messages.shelf import KEPT_FREE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.alerts.envelope import Header
    from adrs_board.parts import Parts
    from adrs_board.uplink.mqtt import Payload

STEP_SIZE = 256  # bytes of JSON, padded with spaces; a file's piece may follow
MAX_PIECE = 4096
_NEW = "system.new"
_STAMP = _NEW + "/release"


async def take_step(parts: "Parts", header: "Header", payload: "Payload") -> None:
    if payload.left > STEP_SIZE + MAX_PIECE:
        raise Refused("an update's piece larger than 4 KiB")
    pieces, digest = [await payload.read_up_to(STEP_SIZE)], sha256()
    while payload.left:
        pieces.append(await payload.read_up_to(500))
    for piece in pieces:
        digest.update(piece)
    header.check_body(digest)
    step, ref = json.loads(pieces.pop(0)), reference(header.digest)
    if step["board"] != parts.about["id"]:
        raise Refused("it is an update for another board")
    try:
        if step["step"] == "confirm":
            _confirm(parts, step)
        elif step["step"] == "begin":
            _begin(parts, step)
        else:
            _check_begun(parts, step)
            if step["step"] == "commit":
                # A task of its own, so that alerts are read while the files are checked.
                asyncio.create_task(_commit(parts, step, ref))
                return
            _write(parts, step, pieces)
    except OSError as error:
        raise Refused("the flash failed: " + repr(error))
    _answer(parts, ref)


def _answer(parts: "Parts", ref: str) -> None:
    parts.link.report(json.dumps({"kind": "step", "ref": ref}))  # too many to be logged


def _remove(parts: "Parts", *folders: str) -> None:
    for folder in folders:
        remove_folder(folder)
    parts.shelf.identity = 0  # which has the store measure its room again


def _check_newer(parts: "Parts", step: "dict[str, Any]") -> None:
    if step["release"] <= max(parts.about["release"], parts.controller.tried_release):
        raise Refused("the release is no newer than one that this board has had")
    if parts.trial_s:
        raise Refused("another update is still on trial")


def _check_calm(parts: "Parts") -> None:
    if parts.controller.active.wanted() or parts.bank.is_latched():
        raise Refused("an alert or a drill has moved outputs, which a reset must first restore")


def _begin(parts: "Parts", step: "dict[str, Any]") -> None:
    _check_newer(parts, step)
    _check_calm(parts)
    _remove(parts, _NEW, "system.old", "system.bad")
    parts.log.fault("update", None)
    if free_bytes() < step["size"] + KEPT_FREE:
        raise Refused("the flash has no room for the update")
    os.mkdir(_NEW)
    with open(_STAMP, "w") as file:
        file.write(str(step["release"]))


def _check_begun(parts: "Parts", step: "dict[str, Any]") -> None:
    _check_newer(parts, step)
    try:
        with open(_STAMP) as file:
            if file.read() == str(step["release"]):
                return
    except OSError:
        pass
    raise Refused("that release has not been begun")


def _write(parts: "Parts", step: "dict[str, Any]", pieces: "list[bytes]") -> None:
    # Out of the messages' room, so that the two together never take the state's.
    if parts.shelf.room < MAX_PIECE:
        raise Refused("the flash has no room for the update")
    parts.shelf.room -= MAX_PIECE
    folder = step["name"].rpartition("/")[0]
    if folder and folder not in os.listdir(_NEW):
        os.mkdir(_NEW + "/" + folder)
    with open(_NEW + "/" + step["name"], "ab") as file:
        size = file.seek(0, 2)
        if size < step["offset"]:
            raise Refused("a piece is missing")
        for piece in pieces if size == step["offset"] else ():  # otherwise it is a repeat
            file.write(piece)


async def _contents(folder: str) -> str:
    """The digest of every file's name and content, as read back from the flash."""
    digest = sha256()
    for path, is_folder in walk(folder):
        name = path[len(folder) + 1 :]
        if not (is_folder or path == _STAMP or name.startswith(NETWORK_FILES)):
            digest.update(f"{name} {os.stat(path)[6]}\n".encode())
            with open(path, "rb") as file:
                while piece := file.read(512):
                    digest.update(piece)
            await asyncio.sleep_ms(0)
    text: str = digest.digest().hex()
    return text


def _copy_network_files() -> None:
    """They hold the passwords, which is why no update carries them."""
    for name in os.listdir("system"):
        if name.startswith(NETWORK_FILES):
            with open("system/" + name, "rb") as old, open(_NEW + "/" + name, "wb") as new:
                while piece := old.read(512):
                    new.write(piece)


async def _commit(parts: "Parts", step: "dict[str, Any]", ref: str) -> None:
    from adrs_board.hardware.chip import restart

    try:
        if await _contents(_NEW) != step["sha256"]:
            raise Refused("the files on flash are not those of the release")
        # Nothing below yields, so no alert can begin, and no overlay be loaded, in between.
        _check_begun(parts, step)
        _check_calm(parts)
        if parts.turns.reader.users:
            raise Refused("an alert is arriving")
        _copy_network_files()
        with open(_NEW + "/trial", "w") as file:
            file.write(str(step["trial_s"]))
        parts.controller.tried_release = step["release"]
        if not parts.controller.save():
            raise Refused("the state could not be saved")
        parts.log.record("updating", {"ref": ref, "release": step["release"]})
        parts.log.write_out()
        os.rename("system", "system.old")
    except (Refused, OSError, MemoryError) as error:
        parts.log.record("refused", {"ref": ref, "reason": str(error)}, True)
        return
    try:
        os.rename(_NEW, "system")
    finally:
        restart()  # boot.py brings the old folder back if the new one is not in place


def _confirm(parts: "Parts", step: "dict[str, Any]") -> None:
    if step["release"] != parts.about["release"]:
        raise Refused("that release is not the one that is running")
    if parts.trial_s:
        if "watchdog" in parts.log.faults or parts.supervisor.restarts:
            raise Refused("a task has failed during the trial, or its time is over")
        for overlay in parts.turns.reader.every:
            with overlay:
                pass
        os.remove("system/tried")
        parts.trial_s = 0
        parts.log.record("updated", {"release": step["release"]})
    _remove(parts, "system.old")

"""Installs a bundle over USB. Until its last step, the board keeps what it had."""

import json
from binascii import crc32
from collections.abc import Callable, Mapping
from contextlib import suppress

from adrs.deploy.bundle import SYSTEM
from adrs.deploy.folders import FROZEN_MARK, frozen_digest
from adrs.deploy.usb import UsbBoard, interrupted
from adrs.errors import AdrsError
from adrs_board.settings import SEAL, SEAL_SIZE

OLDEST_MICROPYTHON = (1, 23)
_BYTECODE = 6
_UNIX = ("linux", "darwin")
_NEW, _OLD, _BAD = (f"{SYSTEM}.{ending}" for ending in ("new", "old", "bad"))
_SPARE_BLOCKS = 8


class WrongBoard(AdrsError):
    """It is installed under another site or id."""


def check_micropython(board: UsbBoard, chip: str) -> str:
    """Its version, if the firmware can run on it."""
    facts = (
        "sys.platform, tuple(sys.implementation.version[:3]), "
        "getattr(sys.implementation, '_mpy', 0), getattr(sys.implementation, '_machine', '')"
    )
    platform, version, bytecode, machine = board.ask(f"({facts})")
    shown = ".".join(map(str, version))
    if version < OLDEST_MICROPYTHON or bytecode & 0xFF != _BYTECODE:
        raise AdrsError(
            f"the board has MicroPython {shown}, and needs {'.'.join(map(str, OLDEST_MICROPYTHON))}"
            f" or later with bytecode {_BYTECODE}. Give one with --image."
        )
    found = machine.rpartition(" with ")[2].lower().replace("-", "")
    if platform not in _UNIX and found != chip:
        raise AdrsError(f'the board is "{machine}", but its profile is for an {chip.upper()}')
    return shown


def installed_as(board: UsbBoard) -> str | None:
    """The site and id that the board has now."""
    names = board.names(SYSTEM) if SYSTEM in board.names() else []
    for name in sorted({"config.json", "config.spare"}.intersection(names)):
        content = board.read(f"{SYSTEM}/{name}")
        with suppress(ValueError, KeyError, TypeError):
            if content.startswith(SEAL % crc32(content[SEAL_SIZE:])):
                about = json.loads(content)["board"]
                return f"{about['site']}/{about['id']}"
    return None


def check_identity(board: UsbBoard, wanted: str) -> None:
    present = installed_as(board)
    if present not in (None, wanted):
        raise WrongBoard(
            f"this board is {present}, whose wiring may differ. To make it {wanted}, add --replace."
        )


def check_identity_if_it_answers(port: str, wanted: str) -> None:
    """Before an image wipes the evidence. A new or broken board has no identity to lose."""
    try:
        with interrupted(port) as board:
            check_identity(board, wanted)
    except WrongBoard:
        raise
    except AdrsError:
        pass


def check_frozen(board: UsbBoard) -> None:
    board.run(f"try:\n from {FROZEN_MARK} import DIGEST\nexcept ImportError:\n DIGEST = None")
    if board.ask("DIGEST") != frozen_digest():
        raise AdrsError("its image does not hold this version of the firmware. Leave out --frozen.")


def _free_blocks(board: UsbBoard) -> int:
    _, _, blocks, _, free = board.ask("os.statvfs('/')")[:5]
    return int(free) if 0 <= free <= blocks else 0  # on a full flash the count can wrap around


def _make_room(board: UsbBoard, bundle: Mapping[str, bytes]) -> None:
    """A full message store leaves no room for two systems, so then the old one goes first."""
    block = board.ask("os.statvfs('/')[1]")
    size = sum(len(content) // block + 1 for content in bundle.values())
    free = _free_blocks(board)
    if free >= size + _SPARE_BLOCKS:
        return
    if free < (_SPARE_BLOCKS if SYSTEM in board.names() else size):
        raise AdrsError(
            f"the board has {free * block >> 10} KiB free, which is too little. "
            "Collect its messages, then flash it with --image and --erase."
        )
    board.remove(SYSTEM)


def install(board: UsbBoard, bundle: Mapping[str, bytes], copied: Callable[[int], None]) -> None:
    """`copied` is given each file's size."""
    names = board.names()
    # Without its system folder, or on trial, a board would go back to the old one.
    if _OLD in names and (SYSTEM not in names or {"trial", "tried"} & set(board.names(SYSTEM))):
        board.remove(SYSTEM)
        board.run(f"os.rename({_OLD!r}, {SYSTEM!r})")
    board.remove(_NEW, _OLD, _BAD)
    _make_room(board, bundle)
    staged = {
        _NEW + path.removeprefix(SYSTEM) if "/" in path else f"{path}.new": content
        for path, content in bundle.items()
    }
    for folder in sorted({path.rpartition("/")[0] for path in staged} - {""}):
        board.run(f"os.mkdir({folder!r})")
    for path, content in staged.items():
        board.write(path, content)
        copied(len(content))
    renames = [(SYSTEM, _OLD)] * (SYSTEM in board.names()) + [(_NEW, SYSTEM)]
    renames += [(f"{path}.new", path) for path in bundle if "/" not in path]
    board.run(f"for old, new in {renames!r}: os.rename(old, new)")
    board.remove(_OLD)

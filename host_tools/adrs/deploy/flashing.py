"""Installs a bundle over USB. Until its last step, the board keeps what it had."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress

from adrs.deploy.bundle import SYSTEM
from adrs.deploy.usb import UsbBoard
from adrs.errors import AdrsError

OLDEST_MICROPYTHON = (1, 23)
_BYTECODE = 6
_UNIX = ("linux", "darwin")
_NEW, _OLD, _BAD = (f"{SYSTEM}.{ending}" for ending in ("new", "old", "bad"))
_SPARE_BLOCKS = 8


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
    if SYSTEM in board.names() and "config.json" in board.names(SYSTEM):
        with suppress(ValueError, KeyError, TypeError):
            about = json.loads(board.read(f"{SYSTEM}/config.json"))["board"]
            return f"{about['site']}/{about['id']}"
    return None


def install(board: UsbBoard, bundle: Mapping[str, bytes], copied: Callable[[int], None]) -> None:
    """`copied` is given each file's size."""
    names = board.names()
    # Without its system folder, or on trial, a board would go back to the old one.
    if _OLD in names and (SYSTEM not in names or {"trial", "tried"} & set(board.names(SYSTEM))):
        board.remove(SYSTEM)
        board.run(f"os.rename({_OLD!r}, {SYSTEM!r})")
    board.remove(_NEW, _OLD, _BAD)
    block, _, _, _, free = board.ask("os.statvfs('/')")[:5]
    needed = sum(len(content) // block + 1 for content in bundle.values()) + _SPARE_BLOCKS
    if free < needed:
        raise AdrsError(
            f"the board has {free * block >> 10} KiB free, and needs {needed * block >> 10}. "
            "Collect its messages, then flash it with --image and --erase."
        )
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

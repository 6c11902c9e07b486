"""A board with the self-test's code loaded from a scratch folder."""

import ast
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError

from adrs.deploy.compiler import build, compile_source
from adrs.deploy.footprint import footprint_of
from adrs.deploy.usb import UsbBoard
from adrs.errors import AdrsError

SCRATCH = "selftest.tmp"
_SCRIPTS = Path(__file__).with_name("board")
_SPARE_BYTES = 32 * 1024  # for the alerts that are timed, and the flash's own check
# Marked, because ESP-IDF prints its own errors on the same console.
_ANSWER = re.compile(rb"@answer ([^\r\n]*)")
_IMPORT = f"""
sys.path[:] = ["/{SCRATCH}", ".frozen"]
import selftest_chip, selftest_firmware
def answer(name, arguments):
    function = getattr(selftest_chip, name, None) or getattr(selftest_firmware, name)
    print("@answer " + repr(function(*arguments)))
"""


class Session:
    def __init__(self, board: UsbBoard, prompt: Callable[[str], None]) -> None:
        self.board = board
        self.prompt = prompt  # tells the owner what to do

    def call(self, function: str, *arguments: object) -> Any:
        """A function of one of the scripts in `board/`. It has to return within a few seconds."""
        printed = self.board.printed(f"answer({function!r}, {arguments!r})")
        try:
            return ast.literal_eval(_ANSWER.findall(printed)[-1].decode())
        except (IndexError, ValueError) as error:
            raise AdrsError(f"the board's answer to {function} was garbled") from error

    def path(self, name: str) -> str:
        return f"/{SCRATCH}/{name}"

    def upload(self, name: str, content: bytes) -> str:
        """Gives its path."""
        self.board.write(self.path(name), content)
        return self.path(name)


def wait_until(condition: Callable[[], bool], within_s: float) -> float | None:
    """The seconds that it took, or None."""
    began = time.monotonic()
    while not condition():
        if time.monotonic() - began > within_s:
            return None
        time.sleep(0.02)
    return time.monotonic() - began


def code_files() -> dict[str, bytes]:
    # One is not linked, since the linker shortens attributes that the radio's objects also have.
    source = (_SCRIPTS / "selftest_chip.py").read_text(encoding="utf-8")
    linked = build(["selftest_firmware"], [_SCRIPTS / "selftest_firmware.py"])
    return linked | {"selftest_chip.mpy": compile_source("selftest_chip", source)}


@contextmanager
def loaded(
    board: UsbBoard, code: Mapping[str, bytes], prompt: Callable[[str], None]
) -> Iterator[Session]:
    """Writes nothing outside the scratch folder, and removes that afterwards."""
    files = {f"{SCRATCH}/{name}": content for name, content in code.items()}
    board.remove(SCRATCH)  # of a run that broke off
    needed, free = footprint_of(files) + _SPARE_BYTES, board.flash_bytes()[1]
    if free < needed:
        raise AdrsError(
            f"the board's flash has {free >> 10} KiB free, and the self-test needs {needed >> 10}. "
            "To make room, archive its messages with adrs incident close."
        )
    try:
        board.make_folders(files)
        for path, content in files.items():
            board.write(path, content)
        board.soft_reset()
        board.run(_IMPORT)
        yield Session(board, prompt)
    finally:
        with suppress(TransportError, OSError, SyntaxError, ValueError):
            board.remove(SCRATCH)

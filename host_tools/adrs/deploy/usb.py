"""A board on a serial port, through mpremote."""

import base64
import io
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from adrs.errors import AdrsError

ANY_PORT = "usb"
MAX_FILE_BYTES = 16 << 20
_ANSWER_WITHIN_S = 5
_BACK_WITHIN_S = 10
_ATTEMPTS = 2
_READ_AT_ONCE = 12 * 1024

# The firmware's watchdog outlives Ctrl-C and cannot be stopped, but it can be given longer. If
# this computer goes away, it still brings the board back.
_PREPARE = """
import binascii, gc, hashlib, os, sys
try:
    from machine import WDT
    feed = WDT(timeout=120000).feed
except ImportError:
    feed = lambda: None
gc.collect()
def pieces(path, start=0, size=1 << 29):
    with open(path, "rb") as file:
        file.seek(start)
        while size > 0:
            feed()
            piece = file.read(min(size, 384))
            if not piece:
                break
            size -= len(piece)
            yield piece
def digest(path):
    state = hashlib.sha256()
    for piece in pieces(path):
        state.update(piece)
    return binascii.hexlify(state.digest()).decode()
def sizes(path):
    if not os.stat(path)[0] & 0x4000:
        return {path: os.stat(path)[6]}
    found = {}
    for name in os.listdir(path):
        found.update(sizes(path + "/" + name))
    return found
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


class NeedsImage(AdrsError):
    """The board has no MicroPython that the firmware can run on."""


def is_port(text: str) -> bool:
    named = re.fullmatch(rf"{ANY_PORT}|COM\d+|(socket|rfc2217)://.*", text, re.IGNORECASE)
    if named:
        return not Path(text).exists()
    return text.startswith("/dev/") and text != "/dev/stdin" and not text.startswith("/dev/fd/")


def find_port(port: str | None) -> str:
    """`port`, or else the only USB serial port. With several, guessing could hit the wrong one."""
    if port and port.lower() != ANY_PORT:
        return port
    found = sorted(str(candidate.device) for candidate in comports() if candidate.vid is not None)
    if not found:
        raise AdrsError("no USB serial port was found. Check the cable, which has to carry data.")
    if len(found) > 1:
        ports = ", ".join(found)
        raise AdrsError(
            f"there are several USB serial ports: {ports}. Name one, or unplug the rest."
        )
    return found[0]


class UsbBoard:
    def __init__(self, transport: Any) -> None:
        self._transport = transport

    def run(self, code: str) -> None:
        self.printed(code)

    def printed(self, code: str) -> bytes:
        return bytes(self._transport.exec(f"feed()\n{code}"))

    def soft_reset(self) -> None:
        """Empties the heap. The firmware does not start, and pins keep their levels."""
        with redirect_stdout(io.StringIO()):
            self._transport.enter_raw_repl(soft_reset=True, timeout_overall=_ANSWER_WITHIN_S)
        self._transport.exec(_PREPARE)

    def ask(self, expression: str) -> Any:
        return self._transport.eval(expression)

    def names(self, folder: str = "/") -> list[str]:
        return list(self.ask(f"os.listdir({folder!r})"))

    def sizes(self, folder: str) -> dict[str, int]:
        """Of every file in or below it, by path."""
        return dict(self.ask(f"sizes({folder!r})"))

    def flash_bytes(self) -> tuple[int, int]:
        """The filesystem's size, and how much of it is free."""
        _, block, blocks, _, free = self.ask("os.statvfs('/')")[:5]
        # On a full flash the count can wrap around.
        return block * blocks, block * free if 0 <= free <= blocks else 0

    def remove(self, *names: str) -> None:
        for name in set(names).intersection(self.names()):
            self.run(f"remove({'/' + name!r})")

    def make_folders(self, paths: Iterable[str]) -> None:
        """Those that files with these paths need."""
        for folder in sorted({path.rpartition("/")[0] for path in paths} - {""}):
            self.run(f"os.mkdir({folder!r})")

    def write(self, path: str, content: bytes) -> None:
        """Reads it back, and compares the hashes."""
        for _ in range(_ATTEMPTS):
            self.run("")
            self._transport.fs_writefile(path, content)
            if self._holds(path, content):
                return
        raise AdrsError(f"{path} reads back wrong. The cable or the board's flash may be faulty.")

    def read(self, path: str) -> bytes:
        # mpremote's own reading takes up to four characters a byte, and does not feed the watchdog.
        size = int(self.ask(f"os.stat({path!r})[6]"))
        if size > MAX_FILE_BYTES:
            raise AdrsError(f"{path} is larger than 16 MiB")
        for _ in range(_ATTEMPTS):
            with suppress(ValueError):
                content = b"".join(self._piece(path, at) for at in range(0, size, _READ_AT_ONCE))
                if self._holds(path, content):
                    return content
        raise AdrsError(f"{path} was garbled on its way. Try another cable.")

    def _piece(self, path: str, start: int) -> bytes:
        loop = f"for piece in pieces({path!r}, {start}, {_READ_AT_ONCE}):"
        printed = self._transport.exec(f"{loop} print(binascii.b2a_base64(piece).decode())")
        return b"".join(map(base64.b64decode, printed.split()))

    def _holds(self, path: str, content: bytes) -> bool:
        return bool(self.ask(f"digest({path!r})") == sha256(content).hexdigest())


def _open(port: str, just_reset: bool) -> Any:
    # A chip with its own USB leaves the bus at a reset, and may come back under another name.
    deadline = time.monotonic() + _BACK_WITHIN_S * just_reset
    while True:
        try:
            return SerialTransport(port, timeout=_ANSWER_WITHIN_S)
        except (TransportError, OSError, ValueError) as error:
            if time.monotonic() >= deadline:
                fix = (
                    "The image is written: press RESET, and run this again without --image."
                    if just_reset
                    else "Check its name, that nothing else has it, and that you may use it."
                )
                raise AdrsError(f"{port} cannot be opened. {fix}") from error
        time.sleep(0.5)


@contextmanager
def interrupted(port: str, just_reset: bool = False) -> Iterator[UsbBoard]:
    """Stops the firmware, with its outputs as they are, and always restarts the board after."""
    transport = _open(port, just_reset)
    try:
        _enter(transport, port)
        transport.exec(_PREPARE)
        board = UsbBoard(transport)
        if not board.ask("os.statvfs('/')[2]"):
            raise AdrsError(
                "the board's filesystem is damaged or missing. To start afresh, losing what it "
                "stored, run adrs flash with --image and --erase."
            )
        yield board
    except TransportExecError as error:
        raise AdrsError(f"the board reported {error.error_output.splitlines()[-1]}") from error
    except (TransportError, OSError, SyntaxError, UnicodeError) as error:
        raise AdrsError(f"the work on {port} broke off: {error}") from error
    finally:
        with suppress(TransportError, OSError):
            if transport.in_raw_repl:
                transport.exec_raw_no_follow("import machine; machine.reset()")
                time.sleep(0.1)
        with suppress(OSError):
            transport.close()


def _enter(transport: Any, port: str) -> None:
    # Twice, since opening the port resets some boards, and Ctrl-C may only reach boot.py.
    for _ in range(_ATTEMPTS):
        with suppress(TransportError), redirect_stdout(io.StringIO()):  # mpremote prints the noise
            # No soft reset, which would free only memory that is not needed.
            transport.enter_raw_repl(soft_reset=False, timeout_overall=_ANSWER_WITHIN_S)
            return
    raise NeedsImage(
        f"MicroPython does not answer on {port}. A new board needs adrs flash --image."
    )

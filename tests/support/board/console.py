"""A board's serial console on the unix port: running firmware, a watchdog and the raw REPL.

The port's own raw REPL knows nothing of littlefs, and exits at a soft reset.
"""

import json
import os
import select
import sys
import time

import vfs
from sim_flash import Flash

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_WINDOW = 128  # of raw paste


class Machine:
    """Stands in for the module. The watchdog runs from the firmware's last feeding."""

    timeout_ms = 3000
    fed = 0

    def WDT(self, timeout):
        self.timeout_ms = timeout
        self.feed()
        return self

    def feed(self):
        self.fed = time.ticks_ms()

    def reset(self):
        sys.exit(0)


class System:
    """`sys`, with another chip's or version's answers."""

    def __init__(self, platform, version, machine):
        self.platform, self.implementation = platform, self
        self.version, self._machine, self._mpy = version, machine, 6


def _run(code, names):
    try:
        exec(code, names)
    except Exception as error:
        return b"\4" + repr(error).encode() + b"\4>"
    return b"\4\4>"


def main():
    world, machine = json.loads(sys.argv[-1]), Machine()
    read, write = sys.stdin.buffer.read, sys.stdout.buffer.write
    flash = Flash(world["flash"])
    flash.writes_left = world["writes"]
    vfs.umount("/")
    try:
        vfs.mount(vfs.VfsLfs2(flash), "/")
        os.chdir("/")
    except OSError:
        pass
    sys.modules["machine"] = machine
    if world["system"]:
        sys.modules["sys"] = System(*world["system"])
    typed = select.poll()
    typed.register(sys.stdin, select.POLLIN)
    while not (typed.poll(200) and read(1) == b"\3"):
        write(b'{"kind": "neighbour", "board": "stairs", "time": null}\r\n')
    machine.feed()
    code, names = b"", {}
    while True:
        byte = read(1)
        if time.ticks_diff(time.ticks_ms(), machine.fed) > machine.timeout_ms:
            sys.exit(3)
        if code == b"\5A" and byte == b"\1" and not world["paste"]:
            write(b"R\0")
        elif code == b"\5A" and byte == b"\1":
            write(b"R\1" + bytes([_WINDOW, 0]))
            code = b""
            while (byte := read(1)) != b"\4":
                code += byte
                if len(code) % _WINDOW == 0:
                    write(b"\1")
            write(b"\4")
            write(_run(code, names))
        elif byte == b"\1":
            write(_BANNER)
        elif byte == b"\4":
            write(b"OK")
            write(_run(code, names))
        elif byte not in (b"\2", b"\3"):
            code += byte
            continue
        code = b""

"""Puts the simulated hardware in place, then boots from flash as an ESP32 does."""

import asyncio
import gc
import json
import os
import sys

import sim_machine
import sim_network
import sim_socket
import vfs
from sim_flash import Flash

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _change_world(change: "dict[str, Any]") -> None:
    for pin, level in change.get("inputs", ()):
        sim_machine.inputs[pin] = level
    sim_network.WLAN.router_up = change.get("router_up", sim_network.WLAN.router_up)


async def _follow_host() -> None:
    host: Any = asyncio.StreamReader(sys.stdin.buffer)  # type: ignore[attr-defined]
    line = b""
    while True:
        byte = await host.read(1)  # the stream blocks, so take only what is known to be there
        if not byte:
            sys.exit()  # the simulator has gone
        line += byte
        if byte == b"\n":
            _change_world(json.loads(line))
            line = b""


def _install_hardware(world: "dict[str, Any]") -> None:
    _change_world(world)
    sim_socket.ports.update(world["ports"])
    sys.modules.update(machine=sim_machine, network=sim_network, socket=sim_socket)
    flash = Flash(world["flash"])
    vfs.umount("/")
    vfs.mount(vfs.VfsLfs2(flash), "/")
    os.chdir("/")
    sys.path[:] = ["", ".frozen", "/lib"]


def main() -> None:
    _install_hardware(json.loads(sys.argv.pop()))
    asyncio.create_task(_follow_host())
    shared = {"__name__": "__main__"}
    for script in ("boot.py", "main.py"):
        gc.collect()
        with open(script) as file:
            source = file.read()
        exec(source, shared)

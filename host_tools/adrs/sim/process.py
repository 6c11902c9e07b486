"""One simulated board: its MicroPython process and the devices on its pins."""

import contextlib
import json
import os
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adrs import micropython
from adrs.sim.services import LOOPBACK, free_port
from adrs.site.batteries import pin_millivolts
from adrs.site.board_config import board_json, output_config
from adrs.site.model import Board
from adrs.site.profiles import profiles

Event = dict[str, Any]
_STOP_WITHIN_S = 1
_DESCRIPTORS = 10 + 5  # an ESP32's sockets; the console's three, the flash and the radio


class SimulatedBoard:
    """`states` is what the devices are doing, known from the pins and not from the firmware."""

    def __init__(
        self,
        board: Board,
        image: Path,
        library: Path,
        service_ports: dict[str, int],
        hotspot_address: str,
        emit: Callable[[Event], None],
    ) -> None:
        self.id = board.id
        self.image = image
        self.heap_kb = micropython.HEAP_KB
        self._library = library
        self._emit = emit
        http_port = free_port()
        self.dns_port = free_port()
        self._ports = {"80": http_port, f"{hotspot_address}:53": self.dns_port, **service_ports}
        self.hotspot: str | None = None
        self.heard: set[str] = set()
        self._battery = board.battery
        self.url = f"http://{LOOPBACK}:{http_port}"
        profile = profiles()[board.profile]
        self._button = profile.button_pin(board)
        self._devices = {
            # `rest` is the level that the relay sees while nothing drives its pin.
            profile.output_pin(o): output_config(o, profile) | {"rest": profile.is_active_low(o)}
            for o in board.outputs
        }
        self.states: dict[str, str] = {}
        self._jammed: set[str] = set()
        self.levels: dict[int, int] = {}
        self._inputs: dict[int, int] = {}
        self._router_up = True
        self._process: subprocess.Popen[bytes] | None = None
        self._reader = threading.Thread()
        self._heap: queue.SimpleQueue[tuple[int, int]] = queue.SimpleQueue()
        self.link_tried = threading.Event()
        self.last_words: list[str] = []
        for device in self._devices.values():
            self._place(device, device["rest"] == device["level"] and not device["pulse_ms"])
        if self._battery:
            self.set_battery(100, on_mains=True)

    @property
    def pid(self) -> int | None:
        """None while the board is down."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def start(self) -> None:
        self.kill()
        self.link_tried.clear()
        self.heard = set()
        world = {
            "flash": str(self.image),
            "ports": list(self._ports.items()),
            "air": self._ports["air"],
            "inputs": list(self._inputs.items()),
            "router_up": self._router_up,
        }
        command = micropython.command(self._library, "power_on", heap_kb=self.heap_kb)
        self._process = subprocess.Popen(
            ["sh", "-c", f'ulimit -n {_DESCRIPTORS} && exec "$@"', "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            bufsize=0,
            env=os.environ | {"TZ": "UTC"},  # the unix port's mktime is in local time
            start_new_session=True,  # Ctrl-C is for the simulator
        )
        self._tell(world)
        self._reader = threading.Thread(target=self._read, args=(self._process,), daemon=True)
        self._reader.start()

    def kill(self) -> None:
        """A power cut: the firmware gets no chance to tidy up."""
        if self._process:
            self._process.kill()
            self._reader.join()

    def stop(self) -> None:
        """Lets the firmware finish what it is writing first."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._reader.join(_STOP_WITHIN_S)
        self.kill()

    def hold_button(self, seconds: float) -> None:
        self.set_button(True)
        time.sleep(seconds)
        self.set_button(False)

    def set_button(self, pressed: bool) -> None:
        if self._button is not None:
            self.set_input(self._button, int(not pressed))

    def set_input(self, pin: int, level: int) -> None:
        self._inputs[pin] = level
        self._tell({"inputs": [[pin, level]]})

    def jam(self, name: str, jammed: bool = True) -> None:
        """A jammed device's feedback input stays as it is."""
        (self._jammed.add if jammed else self._jammed.discard)(name)
        device = next(device for device in self._devices.values() if device["name"] == name)
        self._place(device, self.states[name] == device["moved"])

    def set_battery(self, percent: float, on_mains: bool = False) -> None:
        assert self._battery
        curve = pin_millivolts(self._battery)
        step = min(int(percent // 10), 9)
        millivolts = curve[step] + (percent / 10 - step) * (curve[step + 1] - curve[step])
        self.set_input(self._battery.pin, round(millivolts * 1000))
        if self._battery.mains_pin is not None:
            self.set_input(self._battery.mains_pin, int(on_mains))

    def cut_power_after(self, writes: int) -> None:
        """The flash takes so many more writes whole, and half of the next."""
        self._tell({"writes_left": writes})
        self.live_heap()  # its answer shows that the board has been told

    def set_router(self, up: bool) -> None:
        self._router_up = up
        self._tell({"router_up": up})

    def live_heap(self) -> tuple[int, int]:
        """Bytes in use after a collection: the firmware's, and the simulated hardware's."""
        self._tell({"measure": True})
        return self._heap.get(timeout=10)

    def _tell(self, change: dict[str, Any]) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError, ValueError):  # the board is down
                self._process.stdin.write(board_json(change) + b"\n")

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process, open(process.stdout.fileno(), "rb", closefd=False) as lines:
            for raw in lines:
                self._on_line(raw.decode(errors="replace").rstrip())
        self._emit({"event": "down", "board": self.id, "status": process.returncode})

    def _on_line(self, line: str) -> None:
        if line.startswith("@pin "):
            pin, level, nanoseconds = map(int, line.split()[1:])
            self._on_pin(self._devices[pin], level, nanoseconds / 1e9)
            return
        if line.startswith("@watchdog "):
            return
        if line == "@cut" and self._process:
            self._process.kill()
            return
        if line.startswith("@hotspot "):
            self.hotspot = line.partition(" ")[2]
            return
        if line.startswith("@heap "):
            firmware, hardware = map(int, line.split()[1:])
            self._heap.put((firmware, hardware))
            return
        try:
            record = json.loads(line) if line.startswith("{") else None
        except ValueError:
            record = None
        if record is None:
            self.last_words = [*self.last_words[-9:], line]
            self._emit({"event": "console", "board": self.id, "text": line})
            return
        self._emit({"event": "log", "board": self.id, "record": record})
        if record["kind"] == "link":
            self.link_tried.set()
        elif record["kind"] == "neighbour":
            self.heard.add(record["board"])

    def _on_pin(self, device: dict[str, Any], level: int, at: float) -> None:
        before = self.levels.get(device["pin"], device["rest"])
        self.levels[device["pin"]] = level
        moving = level == device["level"]
        # A pulsed device stays where the pulse left it.
        if level != before and (moving or not device["pulse_ms"]):
            self._place(device, moving)
            name = device["name"]
            self._emit(
                {
                    "event": "output",
                    "board": self.id,
                    "name": name,
                    "state": self.states[name],
                    "at": at,
                }
            )
        elif level != before and self.states[device["name"]] == device["moved"]:
            self._emit({"event": "pulse_end", "board": self.id, "name": device["name"], "at": at})

    def _place(self, device: dict[str, Any], moved: bool) -> None:
        self.states[device["name"]] = device["moved" if moved else "normal"]
        feedback = device["feedback"]
        if feedback and device["name"] not in self._jammed:
            self.set_input(feedback["pin"], int(moved == bool(feedback["level"])))

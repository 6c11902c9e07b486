"""What is wired to a simulated board's pins: doors and valves, their feedback, button, battery."""

import time
from collections.abc import Callable
from typing import Any

from adrs.site.batteries import pin_millivolts
from adrs.site.board_config import output_config
from adrs.site.model import Board
from adrs.site.profiles import profiles

Event = dict[str, Any]


class Devices:
    """`states` is what they are doing, known from the pins and not from the firmware."""

    def __init__(self, board: Board, emit: Callable[[Event], None]) -> None:
        self.id = board.id
        self._emit = emit
        self._battery = board.battery
        profile = profiles()[board.profile]
        self._button = profile.button_pin(board)
        self._devices: dict[int, dict[str, Any]] = {
            # `rest` is the level that the relay sees while nothing drives its pin.
            profile.output_pin(o): output_config(o, profile) | {"rest": profile.is_active_low(o)}
            for o in board.outputs
        }
        self.states: dict[str, str] = {}
        self.levels: dict[int, int] = {}
        self._jammed: set[str] = set()
        self._inputs: dict[int, int] = {}
        for device in self._devices.values():
            self._place(device, device["rest"] == device["level"] and not device["pulse_ms"])
        if self._battery:
            self.set_battery(100, on_mains=True)

    def set_input(self, pin: int, level: int) -> None:
        self._inputs[pin] = level

    def hold_button(self, seconds: float) -> None:
        self.set_button(True)
        time.sleep(seconds)
        self.set_button(False)

    def set_button(self, pressed: bool) -> None:
        if self._button is not None:
            self.set_input(self._button, int(not pressed))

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

    def _on_pin(self, pin: int, level: int, at: float) -> None:
        device = self._devices[pin]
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

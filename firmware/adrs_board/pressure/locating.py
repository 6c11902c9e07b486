"""Tells floors from phones' pressures: for a message, a responder or an app."""

from adrs_board.pressure.heights import (
    GUESSED,
    UNCALIBRATED_PA,
    direction,
    estimate_height,
    find_level,
    floor_at,
    pascals,
)
from adrs_board.pressure.readings import fresh_readings
from adrs_board.settings import load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts


def _phone_error_pa(fields: "dict[str, Any]") -> int:
    """Unless its app says that it has removed it, a phone's offset is as large as a sensor's."""
    return 0 if fields.get("corrected") in (True, "true", "1") else UNCALIBRATED_PA


class Locator:
    def __init__(self, parts: "Parts") -> None:
        self._parts = parts
        self._readings = fresh_readings(parts)
        try:
            self._levels: str = load_settings("floors", parts.log.fault)["levels"]
        except ValueError:
            self._levels = ""  # it has been reported, and a message must not depend on it

    def _locate(self, typed: "Any", error_pa: int, zero_m: float = 0) -> "tuple[Any, int]":
        """An answer, and its HTTP status."""
        pressure_pa = pascals(typed)
        if pressure_pa is None:
            return {"error": "the pressure must be a number in Pa, hPa or kPa"}, 400
        if not (self._readings and self._levels):
            return {"error": "this board has no fresh reference pressure"}, 503
        height_m, uncertainty_m, sources = estimate_height(pressure_pa, self._readings, error_pa)
        found = floor_at(self._levels, height_m - zero_m, uncertainty_m)
        if not found:
            return {"error": "that pressure is of a height outside this building"}, 422
        found["references"] = sources
        return found, 200

    def label(self, floor: int) -> str:
        level = find_level(self._levels, floor)
        return level[3] if level else str(floor)

    def way(self, start: "Any", end: "Any") -> "tuple[int, str] | None":
        """How many floors up it is from one to another, and that in words."""
        first, last = find_level(self._levels, start), find_level(self._levels, end)
        return (last[0] - first[0], direction(last[0] - first[0])) if first and last else None

    def answer(self, path: str, args: "dict[str, str]") -> "tuple[Any, int]":
        if path == "/api/pressure":
            return {"references": self._readings}, 200
        found, status = self._locate(args.get("pressure_pa"), _phone_error_pa(args))
        if status == 200 and "to" in args:
            way = self.way(found["floor"], args["to"])
            if not way:
                return {"error": "to must be a floor of this building"}, 400
            found["floors_up"], found["direction"] = way
        return found, status

    def place_responder(self, typed: "Any", zero_m: float, beside: bool) -> "tuple[Any, int]":
        """Beside the board, their barometer's own offset shows. It is given back as `zero_m`."""
        here, pressure_pa = find_level(self._levels, self._parts.about["floor"]), pascals(typed)
        if beside and here and pressure_pa and self._readings:
            zero_m = estimate_height(pressure_pa, self._readings)[0] - here[2]
        found, status = self._locate(typed, 0, zero_m)
        found["zero_m"] = zero_m
        return found, status

    def place_message(self, message: "dict[str, Any]", fields: "dict[str, Any]") -> None:
        """Settles its floor. A pressure that makes no sense is left out, and refuses nothing."""
        stated, pressure_pa = message["floor"], pascals(fields.get("pressure_pa"))
        level = find_level(self._levels, stated)
        number, label = (level[1], level[3].rstrip(GUESSED)) if level else (stated, stated)
        found, status = self._locate(pressure_pa, _phone_error_pa(fields))
        if pressure_pa:
            message["pressure_pa"] = pressure_pa
        if status == 200:
            for name in ("height_m", "uncertainty_m", "lowest", "highest"):
                message[name] = found[name]
            own_word = message["floor_source"] == "sender"
            ruled_out = level and not found["lowest"] <= number <= found["highest"]
            if own_word and (not ruled_out or found["label"].endswith(GUESSED)):
                message["measured_floor"] = found["floor"]
            else:
                if own_word:
                    message["stated_floor"] = stated
                message["floor_source"], number, label = "pressure", found["floor"], found["label"]
        message["floor"] = number
        if str(label) != str(number):
            message["floor_label"] = label

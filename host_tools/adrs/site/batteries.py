"""From a battery's voltage to its charge.

The curves are typical resting voltages at room temperature, not measurements of any one battery.
"""

from adrs.site.model import Battery, SiteFile

# Volts per cell at 0%, 10% ... 100%.
CURVES = {
    "li-ion": (3.30, 3.60, 3.69, 3.74, 3.78, 3.82, 3.87, 3.94, 4.02, 4.10, 4.18),
    "lifepo4": (2.80, 3.10, 3.20, 3.23, 3.25, 3.26, 3.28, 3.30, 3.32, 3.34, 3.40),
    "lead-acid": (1.90, 1.92, 1.94, 1.97, 1.99, 2.02, 2.04, 2.06, 2.08, 2.10, 2.12),
}
MAX_PIN_MV = 2450  # where the ESP32's converter stops being linear
_JOULES_PER_WH = 3600
_FULL_WITHOUT_BATTERIES_WH = 10


def pin_millivolts(battery: Battery) -> list[float]:
    scale = 1000 * battery.cells / battery.divider
    return [round(volts * scale, 1) for volts in CURVES[battery.chemistry]]


def capacity_j(battery: Battery) -> int:
    return round(battery.capacity_wh * _JOULES_PER_WH)


def full_j(file: SiteFile) -> int:
    """What a board on mains counts as: no battery in the building has more."""
    capacities = [capacity_j(board.battery) for board in file.board if board.battery]
    return max(capacities, default=_FULL_WITHOUT_BATTERIES_WH * _JOULES_PER_WH)

"""Measures each barometer's offset against the others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median, pstdev

from adrs.errors import AdrsError
from adrs.floor.beacons import Beacon
from adrs.site.floors import MAX_OFFSET_PA
from adrs_board.pressure.heights import ROOM_C, scale_height_m

LEAST_SAMPLES = 3
_UNSTEADY_PA = 10


@dataclass(frozen=True)
class Measured:
    offset_pa: float  # what it reads too high
    spread_pa: float
    samples: int


def measure_offsets(
    history: Mapping[str, Sequence[Beacon]],
    heights_m: Mapping[str, float],
    earlier: Mapping[str, float],
    reference: tuple[str, float] | None = None,
    celsius: float = ROOM_C,
) -> dict[str, Measured]:
    """`reference` is the true pressure at one board. Without it, they are only made to agree."""
    own = {
        board: [b for b in history.get(board, ()) if b.offset_pa is not None] for board in heights_m
    }
    own = {board: beacons for board, beacons in own.items() if len(beacons) >= LEAST_SAMPLES}
    if reference and reference[0] not in own:
        raise AdrsError(f"{reference[0]} gave no steady readings, so it cannot be the reference")
    if len(own) < (1 if reference else 2):
        raise AdrsError(
            "fewer than two barometers gave readings. Check them with `adrs status`, listen for "
            "longer, or give --reference."
        )
    raw = {board: [b.pressure_pa + (b.offset_pa or 0) for b in own[board]] for board in own}
    scale_m = scale_height_m(celsius)  # not the sensors' own, which their boards warm
    # Each as it would read at height 0, where they all ought to agree.
    lift = {board: math.exp(heights_m[board] / scale_m) for board in own}
    reads = {board: fmean(raw[board]) for board in own}
    if reference:
        ground_pa = reference[1] * lift[reference[0]]
    else:
        # Those that were calibrated keep their common level, which absent boards and apps share.
        anchors = [board for board in own if board in earlier] or list(own)
        ground_pa = median((reads[b] - earlier.get(b, 0)) * lift[b] for b in anchors)
    return {
        board: Measured(
            round(reads[board] - ground_pa / lift[board], 1),
            round(pstdev(raw[board]), 1),
            len(raw[board]),
        )
        for board in own
    }


def objection(measured: Measured | None) -> str | None:
    """Why a board's offset is not to be stored."""
    if measured is None:
        return f"it gave fewer than {LEAST_SAMPLES} readings; see `adrs status`"
    if measured.spread_pa > _UNSTEADY_PA:
        return f"its pressure varied by {measured.spread_pa} Pa; try again with the doors still"
    if abs(measured.offset_pa) > MAX_OFFSET_PA:
        return f"it is {measured.offset_pa:+.0f} Pa off, more than a sensor can be; check height_m"
    return None

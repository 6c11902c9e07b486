"""Samples the board's barometer, and passes readings on over the radio and to the broker."""

import json
import struct

from adrs_board.formats import PRESSURE_FORMAT
from adrs_board.hardware.bmp280 import Barometer
from adrs_board.peers.mesh import EVERY_BOARD, PRESSURE
from adrs_board.pressure.gauge import MAX_READINGS, NEVER
from adrs_board.pressure.readings import READING, fresh_readings, is_possible

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts

_WARMING_TRIES = 10
_STUCK_AFTER = 3  # a live sensor's 40 bits do not come out the same so often
_FROZEN_AFTER = 15  # nor its pressure's 20
_LARGEST_STEP_PA = 150  # more between two samples is a garbled read, unless it stays
_RELAYED = 2


def _sample(parts: "Parts") -> None:
    gauge, log = parts.gauge, parts.log
    sda, scl, offset_pa, error_pa = gauge.sensor
    try:
        barometer = Barometer(sda, scl)
        measured, last = barometer.measurement(), gauge.last
        gauge.misses = gauge.misses + 1 if measured in (None, last) else 0
        if measured and last:
            gauge.frozen = gauge.frozen + 1 if measured[2] == last[2] else 0
        if measured is None and gauge.misses < _WARMING_TRIES:
            gauge.due_s = 0
        elif gauge.misses >= _STUCK_AFTER or gauge.frozen >= _FROZEN_AFTER:
            log.fault("barometer", "it is stuck")
            gauge.frozen = _FROZEN_AFTER if measured else gauge.frozen  # until it changes
            if measured:
                barometer.restart()
            return
    except OSError:
        log.fault("barometer", "no BMP280 or BME280 answers")
        return
    if measured is None or gauge.misses:
        return
    pressure, celsius, _ = gauge.last = measured
    source = parts.about["id"].encode()
    if not is_possible(pressure, celsius):
        log.fault("barometer", "its readings are impossible")
    elif not last or abs(pressure - last[0]) < _LARGEST_STEP_PA:
        log.fault("barometer", None)
        reading = struct.pack(READING, 0, pressure - offset_pa, celsius, gauge.height_m, error_pa)
        gauge.readings[source] = (parts.supervisor.uptime_s, reading + source)
    elif source not in gauge.readings:
        log.fault("barometer", "its readings jump about")


def share_readings(parts: "Parts") -> None:
    gauge = parts.gauge
    gauge.due_s = parts.supervisor.uptime_s + gauge.every_s
    if gauge.sensor:
        _sample(parts)
    readings = fresh_readings(parts)
    if not readings:
        gauge.due_s = gauge.due_s if gauge.sensor else NEVER
        return
    if len(readings) >= MAX_READINGS:  # so that a nearer one can get in
        del gauge.readings[readings[-1]["source"].encode()]
    nearest = readings[0]
    own = nearest["source"] == parts.about["id"]
    for shown in readings[: 1 if own else _RELAYED]:
        reading = gauge.readings[shown["source"].encode()][1]
        parts.mesh.send(PRESSURE, EVERY_BOARD, EVERY_BOARD, bytes([shown["age_s"]]) + reading[1:])
    nearest["format"] = PRESSURE_FORMAT
    nearest["offset_pa"] = gauge.sensor[2] if own else None
    parts.link.report(json.dumps(nearest), "pressure")

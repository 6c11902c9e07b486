"""What the models see of each second of a trace."""

import numpy as np

from adrs.floor.arrays import Floats, filled, windows
from adrs.floor.trace import Trace

GPS_FEATURES = 24

_BEST_M, _WORST_M = 3, 200


def gps_features(trace: Trace) -> tuple[Floats, list[int]]:
    """For the trees: how GPS fades and recovers, which is alike on any phone and in any city.

    With each column comes +1 or -1 where more of it can only mean indoors, or outdoors.
    """
    # A dropped cell is bridged; a longer silence is the worst fix there is.
    silent = windows(np.isnan(trace.horizontal_m).astype(np.float64), 2, 2).mean(axis=1) > 0.5
    error = np.log(filled(trace.horizontal_m, _WORST_M).clip(_BEST_M, _WORST_M))
    error[silent] = np.log(_WORST_M)
    columns = [(error, 1)]
    for reach in (3, 6, 12):
        ahead, behind = windows(error, 0, reach), windows(error, reach, 0)
        columns += [(ahead.mean(axis=1), 1), (behind.mean(axis=1), 1)]
        columns += [(ahead[:, -1] - error, 0), (error - behind[:, 0], 0)]
    columns += [(ahead.max(axis=1), 1), (ahead.min(axis=1), 1), (behind.min(axis=1), 1)]
    far_ahead = windows(error, 0, 20)
    columns += [(far_ahead.max(axis=1), 1), (far_ahead.mean(axis=1), 1)]

    # Without satellites the speed goes missing or stands still.
    renewed = np.r_[0, np.diff(np.nan_to_num(trace.speed, nan=-1)) != 0].astype(np.float64)
    lost = np.isnan(trace.speed).astype(np.float64)
    if lost.all():  # it may be a phone that never gives one
        renewed = lost = np.full(len(trace), 0.5)
    for before, after in ((0, 6), (6, 0), (0, 12)):
        columns.append((windows(lost, before, after).mean(axis=1), 1))
        columns.append((windows(renewed, before, after).mean(axis=1), -1))
    return np.column_stack([values for values, _ in columns]), [sign for _, sign in columns]


def paper_features(trace: Trace) -> Floats:
    """The paper's six readings for each second and its two neighbours: (seconds, 3, 6).

    GPS keeps its -1 for no reading. A sensor that the trace lacks is NaN.
    """
    gps = (trace.vertical_m, trace.horizontal_m, trace.speed)
    readings = [
        filled(trace.pressure_pa, np.nan),
        *(np.nan_to_num(values, nan=-1) for values in gps),
        filled(trace.rssi, np.nan),
        filled(trace.magnet, np.nan),
    ]
    return np.stack([windows(values, 1, 1) for values in readings], axis=-1)


def scale_of(features: Floats) -> tuple[Floats, Floats]:
    """The mean and spread of each of the paper's readings."""
    readings = np.ma.masked_invalid(features[:, 1])
    spread = readings.std(axis=0).filled(0)
    return readings.mean(axis=0).filled(0), np.where(spread > 0, spread, 1)


def standardised(features: Floats, mean: Floats, spread: Floats) -> Floats:
    return np.nan_to_num((features - mean) / spread)

"""Writes this folder's recordings again. Run it from anywhere."""

from pathlib import Path

import numpy as np

from adrs.crash.simulation.examples import simulated_crash, simulated_drop

SAMPLES = {
    "severe-crash": simulated_crash(35, range_g=16, hertz=100, seed=1),
    "mild-crash": simulated_crash(14, range_g=16, hertz=100, seed=2),
    "clipped-crash": simulated_crash(35, range_g=3, hertz=100, seed=1),
    "drop": simulated_drop(range_g=16, hertz=100, seed=0),
}

for name, samples in SAMPLES.items():
    path = Path(__file__).with_name(f"simulated-{name}.csv")
    np.savetxt(path, np.column_stack(samples), "%.3f", ",", header="t,x,y,z", comments="")

"""A simulated board's flash behind a serial port, for the real mpremote."""

import json
import os
import subprocess
import tempfile
import tty
from contextlib import contextmanager
from pathlib import Path

from adrs import micropython
from adrs.deploy.compiler import compile_source
from adrs.sim.building import hardware_modules


@contextmanager
def plugged_in(image, system=None, writes=-1, paste=True):
    """Gives the port's name and the process. `writes` is how many the flash takes before a cut."""
    source = (Path(__file__).with_name("board") / "console.py").read_text()
    modules = hardware_modules() | {"console.mpy": compile_source("console", source)}
    world = json.dumps({"flash": str(image), "system": system, "writes": writes, "paste": paste})
    master, slave = os.openpty()
    tty.setraw(slave)
    with tempfile.TemporaryDirectory() as library:
        micropython.write_library(Path(library), modules)
        command = micropython.command(Path(library), "console", world)
        with subprocess.Popen(command, stdin=master, stdout=master) as process:
            try:
                yield os.ttyname(slave), process
            finally:
                process.kill()
                os.close(master)
                os.close(slave)

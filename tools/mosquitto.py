"""A Mosquitto of our own on loopback, for the tests and the benchmarks."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from adrs.broker_address import BrokerAddress
from adrs.sim.services import LOOPBACK, free_port

PROGRAM = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin")


class Mosquitto:
    def __init__(self, folder: Path, settings: str = "allow_anonymous true", port: int = 0) -> None:
        """With `port`, the settings have their own listener."""
        self.address = BrokerAddress(LOOPBACK, port or free_port())
        listener = "" if port else f"listener {self.address.port} {LOOPBACK}\n"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nlog_dest none\n{listener}{settings}\n"
        )
        self.start()

    def start(self) -> None:
        assert PROGRAM
        self.process = subprocess.Popen([PROGRAM, "-c", self._config], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            try:
                socket.create_connection((LOOPBACK, self.address.port)).close()
                return
            except OSError:
                time.sleep(0.02)
        raise RuntimeError(f"Mosquitto did not start with {self._config}")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

"""A PostgreSQL of our own on loopback, for the tests and the benchmarks."""

import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

from adrs.sim.services import LOOPBACK, free_port

_DEBIAN = sorted(str(path) for path in Path("/usr/lib/postgresql").glob("*/bin"))
_INITDB = shutil.which("initdb", path=os.pathsep.join([os.environ["PATH"], *_DEBIAN]))
PROGRAMS = Path(_INITDB).resolve().parent if _INITDB else None


class Postgres:
    def __init__(self, *settings: str) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="adrs-"))
        self._user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        port = free_port()
        self._url = f"postgresql://adrs@{LOOPBACK}:{port}"
        self._run(
            "initdb", "--username=adrs", "--auth=trust", "--encoding=UTF8", "--locale=C", "-N"
        )
        place = (f"listen_addresses={LOOPBACK}", f"port={port}", "unix_socket_directories=''")
        self._options = " ".join(f"-c {setting}" for setting in (*place, *settings))
        self.start()

    def _run(self, program: str, *arguments: str) -> None:
        assert PROGRAMS
        command = [str(PROGRAMS / program), "-D", "data", *arguments]
        subprocess.run(
            command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL
        )

    def start(self) -> None:
        self._run("pg_ctl", "start", "--log=log", f"--options={self._options}")

    def stop(self) -> None:
        self._run("pg_ctl", "stop", "--mode=immediate")

    def new_database(self) -> str:
        name = f"centre_{secrets.token_hex(4)}"
        with psycopg.connect(f"{self._url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{self._url}/{name}"

    def close(self) -> None:
        self.stop()
        shutil.rmtree(self._folder)

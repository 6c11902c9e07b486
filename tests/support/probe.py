"""Calls the firmware's functions on real MicroPython, linked as for a board and in its heap."""

import json
import subprocess
from pathlib import Path

from adrs import micropython
from adrs.deploy.compiler import build
from adrs.site.board_config import board_json
from adrs_board import Refused


class Probe:
    def __init__(self, folder):
        script = Path(__file__).with_name("board") / "probe.py"
        micropython.write_library(folder, build(["probe"], [script]))
        self._input = folder / "input"
        self.process = subprocess.Popen(
            micropython.command(folder, "probe"), stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def call(self, name, *arguments):
        self.process.stdin.write(board_json([name, arguments]) + b"\n")
        self.process.stdin.flush()
        answer = json.loads(self.process.stdout.readline())
        if "refused" in answer:
            raise Refused(answer["refused"])
        return answer["result"]

    def stream(self, name, data, *arguments, chunk=1024):
        self._input.write_bytes(data.encode() if isinstance(data, str) else data)
        return self.call(name, str(self._input), chunk, *arguments)

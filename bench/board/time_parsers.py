"""Times our whole reading of one alert and stock xmltok's tokenizing of it, turn about."""

import gc
import io
import json
import sys
import time

from adrs_board import Refused
from adrs_board.alerts.rules import Policy
from adrs_board.uplink.mqtt import CHUNK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _fastest(runs: "list[Callable[[], None]]", rounds: int) -> "list[int]":
    best = [1 << 40] * len(runs)
    for _ in range(rounds):
        for index, run in enumerate(runs):
            gc.collect()
            began = time.ticks_us()
            run()
            best[index] = min(best[index], time.ticks_diff(time.ticks_us(), began))
    return best


def main() -> None:
    import xmltok  # type: ignore[import-not-found]

    policy_path, path, size = sys.argv[-3:]
    with open(policy_path) as settings:
        policy = Policy(json.load(settings))
    with open(path, "rb") as file:
        document = file.read(int(size))

    def ours() -> None:
        judge, stream = policy.judge(), io.BytesIO(document)
        while chunk := stream.read(CHUNK):
            judge.reader.feed(chunk)
        judge.decide(None)

    def stock() -> None:
        stream = io.StringIO(document)
        try:
            for _ in xmltok.tokenize(stream):
                pass
        except RuntimeError:  # how this release ends every document
            if stream.read(1):
                raise

    try:
        print(json.dumps(_fastest([ours, stock], 7 if len(document) < 100_000 else 2)))
    except (xmltok.XMLSyntaxError, RuntimeError, UnicodeError, MemoryError, Refused):
        print("null")

"""The accelerometer's detector on real records, and what it costs a board."""

import csv
import json
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from adrs import micropython
from adrs.deploy.compiler import build_unlinked
from adrs.shaking.records import REST_BEFORE_S, Record, as_sensed, read_record
from adrs.shaking.replay import replayer
from adrs.shaking.sensors import PARTS
from adrs.shaking.simulated import simulated_record
from adrs.sim.building import hardware_modules
from adrs.sim.ground import Accelerometer
from adrs.site.felt_shaking import SUPPLY_INTENSITY
from adrs.site.folder import FILE_NAME, Site, init_site, load_site
from bench.latency import time_to_pin
from bench.library import write_library
from bench.lines import DATA, Line

THRESHOLD, MUST_ACT, MUST_NOT_ACT = 4.5, 4.7, 4.3
PLAIN_GAL = 80
WITHIN, WITHIN_SHARE = 0.2, 0.95
MOST_FALSE_ACTIONS = 10
PROCESSOR_MS = 1.5
TIMED_RUNS = 20
CALM, STRONG = 0.0, 6.0  # intensities
# Japan's guideline for seismic breakers, in gal and seconds.
MUST_TRIP = [(250, 0.3), (250, 0.5), (250, 0.7)]
MUST_NOT_TRIP = [(80, 0.3), (80, 0.5), (80, 0.7), (250, 0.1)]
_TIMER = Path(__file__).with_name("board") / "time_shaking.py"


def config_for(part: str, agree: int = 1) -> dict[str, Any]:
    rule = {"name": "", "position": 0, "min_felt_intensity": THRESHOLD, "set": {"door": "open"}}
    sensor = {"part": part, "sda": 21, "scl": 22}
    return {"sensor": sensor, "follows": False, "agree": agree, "act_alone": True, "rules": [rule]}


@dataclass(frozen=True)
class Outcome:
    row: dict[str, str]  # of the manifest
    intensity: float
    acts_at: float | None
    plain_at: float | None
    acts_beside_quiet: bool

    @property
    def true(self) -> float:
        return float(self.row["jma_intensity"])


def _is_earthquake(row: dict[str, str]) -> bool:
    return row["file"].startswith("earthquake")


def manifest(folder: Path) -> list[dict[str, str]]:
    with (folder / "manifest.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def design_files(rows: list[dict[str, str]]) -> set[str]:
    """Every third earthquake and other recording, by name. The knock rules were made on these."""
    events = sorted({row["event"] for row in rows if _is_earthquake(row)})[::3]
    others = sorted(row["file"] for row in rows if not _is_earthquake(row))[::3]
    return {r["file"] for r in rows if _is_earthquake(r) and r["event"] in events}.union(others)


def outcomes(folder: Path, rows: list[dict[str, str]], part: str) -> list[Outcome]:
    found = []
    with replayer() as firmware:
        for row in rows:
            record = read_record(folder / row["file"])
            alone = firmware.replay(record, config_for(part))
            # A second board can only take an action away.
            doubted = alone["act"] and not _is_earthquake(row)
            beside = doubted and firmware.replay(record, config_for(part, 2), "quiet")["act"]
            sensed = as_sensed(record, PARTS[part])
            over = np.linalg.norm(sensed - sensed[:100].mean(axis=0), axis=1) >= PLAIN_GAL
            plain_s = record.times[0] - REST_BEFORE_S + over.argmax() / PARTS[part].rate_hz
            plain_at = float(plain_s) if over.any() else None
            found.append(Outcome(row, alone["intensity"], alone["t"], plain_at, beside))
    return found


def _gained(strong: list[Outcome], times: list[float | None]) -> str:
    leads = [
        float(o.row["peak_s"]) - t for o, t in zip(strong, times, strict=True) if t is not None
    ]
    before = sum(lead > 0 for lead in leads)
    return f"median {median(leads):.1f} s, least {min(leads):.1f}, {before} before it"


def accuracy_lines(found: list[Outcome]) -> Iterator[Line]:
    quakes = [outcome for outcome in found if _is_earthquake(outcome.row)]
    errors = [abs(round(o.intensity - o.true, 2)) for o in quakes if o.true >= 3]
    close = sum(error <= WITHIN for error in errors)
    text = f"intensity within {WITHIN}: {close} of {len(errors)} of 3 or more"
    yield f"{text}, worst {max(errors):.2f}", close >= WITHIN_SHARE * len(errors)
    strong = [o for o in quakes if o.true >= MUST_ACT]
    weak = [o for o in quakes if o.true <= MUST_NOT_ACT]
    others = [o for o in found if not _is_earthquake(o.row)]
    for name, group, allowed in (
        (f"{MUST_ACT} or more", strong, [len(strong)]),
        (f"{MUST_NOT_ACT} or less", weak, [0]),
        ("no earthquake", others, range(MOST_FALSE_ACTIONS + 1)),
    ):
        ours = sum(o.acts_at is not None for o in group)
        plain = sum(o.plain_at is not None for o in group)
        yield f"{name}: {ours} of {len(group)} act ({PLAIN_GAL} gal: {plain})", ours in allowed
    beside = sum(o.acts_beside_quiet for o in others)
    yield f"no earthquake, beside a quiet board: {beside} act", not beside
    text = f"gained on the peak: {_gained(strong, [o.acts_at for o in strong])}"
    yield f"{text} ({PLAIN_GAL} gal: {_gained(strong, [o.plain_at for o in strong])})", None


def _on_records() -> Iterator[Line]:
    folder = DATA / "shaking"
    if not folder.is_dir():
        yield "  real records: skipped, since ADRS_DATA names no folder with shaking", None
        return
    rows = manifest(folder)
    seen = design_files(rows)
    with ProcessPoolExecutor() as pool:
        runs = {part: pool.submit(outcomes, folder, rows, part) for part in PARTS}
        for part, run in runs.items():
            unseen = [outcome for outcome in run.result() if outcome.row["file"] not in seen]
            for name, found in (("held apart", unseen), ("all", run.result())):
                yield f"  {PARTS[part].name}, threshold {THRESHOLD}, {name} ({len(found)})", None
                for text, met in accuracy_lines(found):  # the targets are for all of them
                    yield f"    {text}", None if found is unseen else met


def sine_lines() -> Iterator[Line]:
    times = np.arange(0, 5, 0.005)
    with replayer() as firmware:
        for gal, period in MUST_TRIP + MUST_NOT_TRIP:
            record = Record(
                times, np.outer(np.sin(2 * np.pi * times / period), (float(gal), 0.0, 0.0))
            )
            felt = [firmware.replay(record, config_for(part))["felt"] for part in PARTS]
            met = {level >= SUPPLY_INTENSITY for level in felt} == {(gal, period) in MUST_TRIP}
            yield f"  {gal} gal at {period} s is felt as {min(felt):.2f} to {max(felt):.2f}", met


def _timer_command(library: Path, part: str, intensity: float) -> list[str]:
    path = library / f"{part}-{intensity}"
    Accelerometer(path, part, [21, 22, PARTS[part].address]).move(simulated_record(intensity), 0)
    return micropython.command(
        library, _TIMER.stem, str(path), json.dumps(config_for(part)), heap_kb=1024
    )


def processor_ms(library: Path) -> dict[tuple[str, float], float]:
    """By part and intensity, for each second of samples, collections included.

    Each poll counts at its best. The trials take turns, so that a slow spell hits them all alike.
    """
    commands = {trial: _timer_command(library, *trial) for trial in product(PARTS, (CALM, STRONG))}
    runs: dict[tuple[str, float], list[list[int]]] = {trial: [] for trial in commands}
    for _, ((part, intensity), command) in product(range(TIMED_RUNS), commands.items()):
        polls_us, felt = json.loads(subprocess.check_output(command))
        assert intensity == CALM or abs(felt - intensity) < 0.2
        runs[part, intensity].append(polls_us)
    return {trial: float(np.min(polls, axis=0).mean() / 100) for trial, polls in runs.items()}


def _sensing_site(folder: Path) -> Site:
    """The example, with an accelerometer on the board that is timed."""
    init_site(folder)
    path, line = folder / FILE_NAME, 'accelerometer = "lsm6dso"'
    path.write_text(path.read_text(encoding="utf-8").replace(f"# {line}", line), "utf-8")
    write_library(folder, "full")
    return load_site(folder)


def lines(pin_ratio: float) -> Iterator[Line]:
    yield "Felt shaking", None
    with tempfile.TemporaryDirectory(prefix="adrs-") as scratch:
        library = Path(scratch, "library")
        micropython.write_library(library, hardware_modules() | build_unlinked([_TIMER]))
        spent_ms = processor_ms(library)
        for part in PARTS:
            calm, shaking = spent_ms[part, CALM], spent_ms[part, STRONG]
            text = f"  {PARTS[part].name}: {calm:.2f} ms a second at rest, {shaking:.2f} in shaking"
            yield f"{text} (target {PROCESSOR_MS})", max(calm, shaking) <= PROCESSOR_MS
        ours, stock = map(median, time_to_pin(_sensing_site(Path(scratch, "site")), False))
    text = f"  publish to pin with the sensor running: {ours * 1e3:.1f} ms, {stock / ours:.1f}x"
    yield f"{text} (target {pin_ratio}x)", stock / ours >= pin_ratio
    yield from sine_lines()
    yield from _on_records()

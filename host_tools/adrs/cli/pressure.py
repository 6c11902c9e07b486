"""`adrs floor calibrate`, `record` and `locate`, which listen to the boards' barometers."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from adrs.cli.options import Broker, Json, SiteOption
from adrs.cli.output import complain, emit, failing_as_json, say, until_stopped
from adrs.errors import AdrsError
from adrs_board.pressure.heights import ROOM_C, UNCALIBRATED_PA, pascals

if TYPE_CHECKING:
    from adrs.floor.beacons import Beacon, Beacons
    from adrs.site.folder import Site

Corrected = Annotated[bool, Option("--corrected", help="The phone's own offset has been removed.")]


def parse_pressure(text: str) -> float:
    if pressure_pa := pascals(text):
        return pressure_pa
    raise AdrsError(f'"{text}" is not an air pressure in Pa, hPa or kPa, such as 1003.25')


def _sensing(site: "Site") -> dict[str, float]:
    """The heights of the boards that have a barometer."""
    from adrs.site.floors import has_barometer

    heights = {b.id: b.height_m or 0 for b in site.file.board if has_barometer(b)}
    if not heights:
        raise AdrsError("no board has a barometer. Give those that do a height_m in site.toml.")
    return heights


def _listen(
    site: "Site",
    broker: str | None,
    seconds: float,
    each: "Callable[[Beacon], object]" = lambda beacon: None,
    enough: "Callable[[Beacons], bool]" = lambda beacons: False,
) -> "Beacons":
    from queue import Empty, SimpleQueue

    from adrs.floor.beacons import Beacons
    from adrs.messaging.connection import Connection
    from adrs_board.uplink.topics import Topics

    beacons, heard = Beacons(site.file), SimpleQueue[bytes]()
    with Connection(site.broker(broker)) as connection:
        topic = Topics(site.id).board("+", "pressure")
        connection.subscribe(topic, lambda message: heard.put(bytes(message.payload)))
        end = time.monotonic() + seconds
        while time.monotonic() < end and not enough(beacons):
            connection.check()
            try:
                if beacon := beacons.take(heard.get(timeout=0.1)):
                    each(beacon)
            except Empty:
                pass
    return beacons


def calibrate(
    folder: SiteOption,
    broker: Broker = None,
    seconds: Annotated[
        int | None, Option(min=1, max=3000, help="How long to listen. By default, for six samples.")
    ] = None,
    together: Annotated[
        bool, Option("--together", help="The boards lie side by side, not at their heights.")
    ] = False,
    reference: Annotated[
        str | None, Option(metavar="BOARD=PRESSURE", help="A trusted barometer's reading there.")
    ] = None,
    temperature: Annotated[
        float, Option(min=-40, max=60, metavar="CELSIUS", help="Of the stairwell's air.")
    ] = ROOM_C,
    as_json: Json = False,
) -> None:
    """Measure each barometer's offset, and store it for the next `adrs update`."""
    from dataclasses import asdict

    from adrs.floor.calibration import measure_offsets, objection
    from adrs.site.floors import CALIBRATION, read_offsets, write_offsets
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        site, trusted = load_site(folder), None
        heights = {board: 0 if together else at_m for board, at_m in _sensing(site).items()}
        if reference:
            board, _, reading = reference.partition("=")
            trusted = site.board(board).id, parse_pressure(reading)
        offsets, seconds = read_offsets(site.folder), seconds or 6 * site.file.pressure.every_s
        if not as_json:
            say(f"Listening for {seconds} s. Keep doors and ventilation as they are.")
        measured = measure_offsets(
            _listen(site, broker, seconds).history(), heights, offsets, trusted, temperature
        )
    good = {board: found for board, found in measured.items() if not objection(found)}
    if good:
        write_offsets(site.folder, offsets | {b: found.offset_pa for b, found in good.items()})
    for board in heights:
        problem = objection(measured.get(board))
        if as_json:
            result = {"error": problem} if problem else asdict(good[board])
            emit({"file": str(folder), "board": board} | result)
        elif problem:
            complain(f"{board}: {problem}")
        else:
            say(f"{board}: {good[board].offset_pa:+.1f} Pa, steady to {good[board].spread_pa} Pa")
    if good and not as_json:
        say(f"Wrote {site.folder / CALIBRATION}. Send it to the boards with: adrs update")
    if len(good) < len(heights):
        raise Exit(1)


def record(
    folder: SiteOption,
    out: Annotated[Path, Option(metavar="FILE", help="A CSV file, which is added to.")],
    broker: Broker = None,
    seconds: Annotated[int | None, Option(min=1, help="By default, until Ctrl-C.")] = None,
) -> None:
    """Keep the boards' pressures, to correct a phone's trace for the weather later."""
    from datetime import UTC, datetime

    from adrs.floor.beacons import HISTORY_COLUMNS
    from adrs.site.folder import load_site

    site, header = load_site(folder), ",".join(HISTORY_COLUMNS).encode()
    _sensing(site)
    with out.open("a+b", buffering=0) as file, until_stopped():
        file.seek(0)
        if file.read(len(header)) not in (b"", header):
            raise AdrsError(f"{out} is not a recording of pressures. Name another file.")
        # A line of its own, in case the last run was cut off in the middle of one.
        file.write(b"\n" if file.tell() else header + b"\n")

        def write(beacon: "Beacon") -> None:
            stamp = datetime.fromtimestamp(beacon.at, UTC).isoformat(timespec="seconds")
            cells = stamp, beacon.source, beacon.pressure_pa, beacon.temperature_c, beacon.height_m
            file.write(",".join(map(str, cells)).encode() + b"\n")

        say(f"Recording to {out}.")
        _listen(site, broker, seconds or float("inf"), write)


def locate(
    pressure: Annotated[str, Argument(help="What a phone reads now, in Pa, hPa or kPa.")],
    folder: SiteOption,
    broker: Broker = None,
    corrected: Corrected = False,
    as_json: Json = False,
) -> None:
    """Tell the floor of a pressure, from the boards' references."""
    from adrs.site.floors import floor_label
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        site, pressure_pa, now = load_site(folder), parse_pressure(pressure), time.time()
        wanted = _sensing(site).keys()
        seconds = 2 * site.file.pressure.every_s + 1
        beacons = _listen(site, broker, seconds, enough=lambda b: wanted <= b.history().keys())
        found = beacons.locate(pressure_pa, now, 0 if corrected else UNCALIBRATED_PA)
    if as_json:
        emit({"file": str(folder)} | found)
        return
    doubt = "; it may be floor {} to {}".format(
        *(floor_label(site.file, found[end]) for end in ("lowest", "highest"))
    )
    say(
        f"Floor {found['label']}: {found['height_m']} ± {found['uncertainty_m']} m"
        + doubt * (found["lowest"] != found["highest"])
    )

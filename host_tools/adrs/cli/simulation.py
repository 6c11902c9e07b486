"""`adrs sim` and `adrs demo`."""

import re
import sys
import threading
import time
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adrs.cli.options import Json, SiteFolder
from adrs.cli.output import emit, failing_as_json, say, until_stopped
from adrs.errors import AdrsError, naming

if TYPE_CHECKING:
    from adrs.shaking.simulated import GroundMotion
    from adrs.site.folder import Site


def _wait_for_ever() -> None:
    while True:
        time.sleep(0.2)  # a signal that reaches another thread does not end a sleep


def _ground_motion(source: str, site: "Site") -> "GroundMotion":
    from adrs import extras
    from adrs.shaking.simulated import simulated_record

    if not any(board.accelerometer for board in site.file.board):
        raise AdrsError("--shake: no board of the site has an accelerometer to feel it")
    if re.fullmatch(r"-?[\d.]+", source) and not Path(source).exists():
        if not re.fullmatch(r"[1-6](\.\d+)?|7(\.0+)?", source):
            raise AdrsError(f"--shake: {source} is not a JMA intensity from 1 to 7")
        return simulated_record(float(source))
    extras.need("shake")
    from adrs.shaking.records import as_ground_motion, read_record

    with naming(source):
        return as_ground_motion(read_record(Path(source)))


def sim(
    folder: SiteFolder,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Use this broker, not the embedded one.")
    ] = None,
    radio_range: Annotated[
        float,
        typer.Option(min=0, metavar="METRES", help="The furthest that boards hear each other."),
    ] = 25,
    radio_loss: Annotated[
        float,
        typer.Option(
            min=0,
            max=0.9,
            metavar="SHARE",
            help="Lose this share of the radio's frames, after the start.",
        ),
    ] = 0,
    sensor_offsets: Annotated[
        bool,
        typer.Option("--sensor-offsets", help="Give the barometers the errors that new ones have."),
    ] = False,
    shake: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|INTENSITY",
            help="Shake the building after the start, with the record in this file of t,x,y,z, or "
            "with a simulated one of this JMA intensity.",
        ),
    ] = None,
    cut_network: Annotated[
        bool,
        typer.Option("--cut-network", help="Cut the boards off from the broker after the start."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Run the site's firmware on this computer, one MicroPython process per board."""
    from adrs.sim.building import Building
    from adrs.sim.narration import narrate
    from adrs.site.folder import load_site

    announced = threading.Event()

    def show(event: dict[str, Any]) -> None:
        with suppress(BrokenPipeError):  # the boards go on when whoever was reading has left
            if as_json:
                # Routine boot records would come before `ready`, which scripts read first.
                if announced.is_set() or event["event"] != "log":
                    emit(event)
                if event["event"] == "ready":
                    announced.set()
            elif sentence := narrate(event):
                say(f"{time.strftime('%H:%M:%S')}  {event['board']}  {sentence}")

    with until_stopped(), failing_as_json(as_json, folder):
        site = load_site(folder)
        motion = _ground_motion(shake, site) if shake else None
        address = site.broker(broker) if broker else None
        with Building(site, show, address, routed=cut_network) as building:
            building.air.range_m = radio_range
            if sensor_offsets:
                building.spoil_sensors()
            building.start()
            building.air.loss = radio_loss
            if cut_network:
                building.set_network(False)
            ready = building.announce()
            if not as_json:
                say(f"Simulating {site.id}. Ctrl-C stops it.")
                for name, board in ready["boards"].items():
                    say(f"  {name}: {board['url']}/")
                say(f"Try: adrs alert send FILE --now --site {folder} --broker {ready['broker']}")
            if motion:
                began = {"at": building.ground.shake(motion), "seconds": motion.seconds}
                if as_json:
                    show({"event": "shaking"} | began)
                else:
                    say(f"The ground shakes for {motion.seconds:.0f} s.")
            _wait_for_ever()


def demo(
    serve: Annotated[
        bool | None,
        typer.Option(help="Serve a live page after the story. By default, only at a terminal."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The page's port. 0 takes any free one.")
    ] = 0,
) -> None:
    """Take a simulated building through an earthquake, from the warning to the rescue."""
    from adrs import extras
    from adrs.demo.aftermath import DESTROYED, tell_aftermath
    from adrs.demo.page import serve_page
    from adrs.demo.session import demo_session
    from adrs.demo.story import tell_story

    with until_stopped(), demo_session() as session, ExitStack() as stack:
        for line in chain(tell_story(session), [""], tell_aftermath(session), [""]):
            say(line)
        rescue = None
        if extras.installed("centre"):
            from adrs.demo.rescue import Rescue

            rescue = stack.enter_context(Rescue(session))
            for line in rescue.tell():
                say(line)
        else:
            say(f"The story goes on at the command centre. {extras.how_to_install('centre')}")
        if sys.stdin.isatty() and sys.stdout.isatty() if serve is None else serve:
            session.set_power(DESTROYED, True)
            centre = {"url": rescue.url, "password": rescue.password} if rescue else None
            url = stack.enter_context(serve_page(session, port, centre))
            say(f"\nThe building is live at {url}")
            if rescue:
                say(f"Its centre is at {rescue.url}/ (name admin, password {rescue.password})")
            say("Ctrl-C stops it.")
            _wait_for_ever()

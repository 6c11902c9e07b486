"""`adrs sim` and `adrs demo`."""

import sys
import threading
import time
from contextlib import suppress
from typing import Annotated, Any

import typer

from adrs.cli.options import Json, SiteFolder
from adrs.cli.output import emit, failing_as_json, say, until_stopped


def _wait_for_ever() -> None:
    while True:
        time.sleep(0.2)  # a signal that reaches another thread does not end a sleep


def sim(
    folder: SiteFolder,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Use this broker, not the embedded one.")
    ] = None,
    radio_range: Annotated[
        float, typer.Option(min=0, metavar="METRES", help="How far apart boards hear each other.")
    ] = 25,
    radio_loss: Annotated[
        float,
        typer.Option(min=0, max=0.9, metavar="SHARE", help="Of the frames, once it is ready."),
    ] = 0,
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
        with Building(site, show, site.broker(broker) if broker else None) as building:
            building.air.range_m = radio_range
            building.start()
            building.air.loss = radio_loss
            ready = building.announce()
            if not as_json:
                say(f"Simulating {site.id}. Ctrl-C stops it.")
                for name, board in ready["boards"].items():
                    say(f"  {name}: {board['url']}/")
                say(f"Try: adrs alert send FILE --now --site {folder} --broker {ready['broker']}")
            _wait_for_ever()


def demo(
    serve: Annotated[
        bool | None,
        typer.Option(help="Stay up with a live page. By default, only at a terminal."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port; 0 is any.")] = 0,
) -> None:
    """Send a signed earthquake warning to a simulated building, and show what it does."""
    from adrs.demo.page import serve_page
    from adrs.demo.session import demo_session
    from adrs.demo.story import tell_story

    with until_stopped(), demo_session() as session:
        for line in tell_story(session):
            say(line)
        if sys.stdin.isatty() and sys.stdout.isatty() if serve is None else serve:
            with serve_page(session, port) as url:
                say(f"\nThe building is live at {url} (Ctrl-C stops it)")
                _wait_for_ever()

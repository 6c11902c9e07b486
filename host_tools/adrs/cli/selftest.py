"""`adrs selftest`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from adrs.cli.installing import Port
from adrs.cli.options import Json
from adrs.cli.output import complain, emit, failing_as_json, say
from adrs.errors import AdrsError

if TYPE_CHECKING:
    from adrs.selftest.results import Result


def selftest(
    folder: Annotated[
        Path | None,
        Option(
            "--site",
            metavar="DIR",
            help="Test by this site's wiring and Wi-Fi, not the board's own.",
        ),
    ] = None,
    board: Annotated[
        str | None, Option(metavar="ID", help="Which of the site's boards this one is.")
    ] = None,
    port: Port = None,
    move: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Really move this output, or kind, and back. Can be repeated."),
    ] = None,
    button: Annotated[bool, Option("--button", help="Wait for a press of the button.")] = False,
    as_json: Json = False,
) -> None:
    """Measure a board over USB, and check its radio and sensors. This restarts it."""
    from adrs.deploy.usb import find_port
    from adrs.selftest.plan import Request
    from adrs.selftest.runner import run_selftest
    from adrs.site.folder import load_site

    def show(result: "Result") -> None:
        if not as_json:
            verdict = "FAILED" if result.verdict == "failed" else result.verdict
            say(f"{verdict:8}{result.check}: {result.summary}")

    subject = str(folder or port or "usb")
    with failing_as_json(as_json, subject):
        if board and not folder:
            raise AdrsError("--board needs --site")
        request = Request(load_site(folder) if folder else None, board, move or [], button)
        port = find_port(port)
        report = run_selftest(port, request, show, lambda text: complain(text, "now"))
    if as_json:
        emit({"file": subject, "port": port, "ok": report.ok} | asdict(report))
    else:
        counts = Counter(result.verdict for result in report.results)
        say(f"MicroPython {report.micropython} on {report.machine}")
        totals = f"{counts['ok']} passed, {counts['warning']} warned and {counts['failed']} failed"
        say(f"{totals}. The board is restarting.")
    if not report.ok:
        raise Exit(1)

"""`adrs serve` and `adrs doctor`."""

from collections.abc import Iterator
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from adrs.cli.options import Broker, Json, SiteOption
from adrs.cli.output import complain, emit, failing_as_json, say, until_stopped
from adrs.cli.site import SharedSources

if TYPE_CHECKING:
    from adrs.doctor.checks import Check
    from adrs.site.folder import Site

_PROGRAMS = {"mosquitto": "Mosquitto", "embedded": "The embedded broker", None: "Another's broker"}


def _narrate(event: dict[str, Any], folder: str) -> None:
    match event["event"]:
        case "warning":
            complain(event["text"], "warning")
        case "output":
            say(f"{event['part']}: {event['text']}")
        case "started":
            say(f"Started the {event['part']}, as process {event['pid']}.")
        case "ended":
            again = f"It is started again in {event['restart_in_s']:g} s."
            complain(f"the {event['part']} {event['problem']}. {again}", "warning")
        case "steady":
            say(f"The {event['part']} runs steadily again.")
        case "ready":
            say(f"Serving {event['site']}. Ctrl-C stops it.")
            say(f"  {_PROGRAMS[event['program']]} is at {event['broker']}")
            if "gateway" not in event["parts"]:
                say("  The site has no source, so no gateway runs.")
            say(f"  Test it with: adrs doctor --site {folder}")
            say(f"  Simulate its boards with: adrs sim --site {folder} --broker {event['broker']}")


def _write_unit(site: "Site", path: Path, flags: list[str], as_json: bool) -> None:
    from adrs.service.unit import systemd_unit

    text = systemd_unit(site, flags)
    if str(path) == "-":
        print(text, end="")
        return
    path.write_text(text, encoding="utf-8")
    if as_json:
        emit({"file": str(site.folder), "unit": str(path)})
        return
    say(f"Wrote {path}. To start it now and at every boot, run:")
    say(f"  sudo cp {quote(str(path))} /etc/systemd/system/adrs-{site.id}.service")
    say(f"  sudo systemctl enable --now adrs-{site.id}")


def serve(
    folder: SiteOption,
    bind: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Where the broker listens. 0.0.0.0 lets real boards in."),
    ] = None,
    port: Annotated[
        int | None,
        Option(
            min=0,
            max=65535,
            help="The broker's port, if the site has no broker.url. It is 1883 by default, and 0"
            " takes any free one.",
        ),
    ] = None,
    embedded: Annotated[
        bool, Option("--embedded", help="Run the embedded broker, even if Mosquitto is installed.")
    ] = False,
    broker: Annotated[
        str | None, Option(metavar="URL", help="Use this broker, and run none.")
    ] = None,
    centre: Annotated[
        bool | None, Option(help="Run the command centre. By default, if it is installed.")
    ] = None,
    centre_bind: Annotated[
        str, Option(metavar="ADDRESS", help="0.0.0.0 lets other computers see the centre.")
    ] = "127.0.0.1",
    centre_port: Annotated[
        int, Option(min=0, max=65535, help="The centre's port. 0 takes any free one.")
    ] = 8080,
    unit: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a systemd unit with these options, and exit."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run all that a building needs: broker, gateway, status watcher and centre."""
    from adrs import extras
    from adrs.service.broker import plan_broker, unused_port, why_boards_cannot_reach
    from adrs.service.running import CentrePlan, Service
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder), until_stopped():
        site = load_site(folder)
        plan = plan_broker(site, broker, bind, port, embedded)
        if centre:
            extras.need("centre")
        has_centre = extras.installed("centre") if centre is None else centre
        if unit:
            values = {"--bind": bind, "--port": port, "--broker": broker}
            if centre is not False:
                values |= {"--centre-bind": centre_bind, "--centre-port": centre_port}
            flags = [f"{flag}={value}" for flag, value in values.items() if value is not None]
            flags += ["--embedded"] * embedded + ["--no-centre"] * (centre is False)
            if plan.bind and (unreachable := why_boards_cannot_reach(site, plan.bind)):
                complain(". ".join(unreachable), "warning")
            _write_unit(site, unit, flags, as_json)
            return
        centre_plan = CentrePlan(centre_bind, centre_port or unused_port()) if has_centre else None
        show = emit if as_json else lambda event: _narrate(event, site.typed)
        Service(site, plan, centre_plan, show).run()


def _lines(check: "Check") -> Iterator[str]:
    verdict = "BROKEN" if check.verdict == "broken" else check.verdict
    yield f"{verdict:9}{check.title}: {check.detail}"
    if check.cure:
        yield f"{'':9}{check.cure}"


def doctor(
    folder: SiteOption,
    broker: Broker = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write a commissioning report, as HTML.")
    ] = None,
    sources: SharedSources = None,
    notice: Annotated[bool, Option(help="Post a test notice to the webhook.")] = True,
    wait: Annotated[
        int, Option(min=1, max=600, metavar="SECONDS", help="How long to wait for each answer.")
    ] = 10,
    as_json: Json = False,
) -> None:
    """Test the whole path from each source to each board, without moving an output."""
    from dataclasses import asdict

    from adrs.doctor.checks import summary
    from adrs.doctor.examination import Examination
    from adrs.doctor.report import commissioning_report

    examination, checks = Examination(folder, broker, wait, notice, sources), []
    with failing_as_json(as_json, folder):
        for check in examination.run():
            checks.append(check)
            for line in () if as_json else _lines(check):
                say(line)
    site = examination.site
    broken = [check for check in checks if check.verdict == "broken"]
    if as_json:
        facts = {"file": str(folder), "site": site.id if site else None, "ok": not broken}
        error = {} if site else {"error": broken[0].detail}
        emit(facts | error | {"checks": [asdict(check) for check in checks]})
    else:
        say(f"\n{summary(checks)}")
    if report and site:
        report.write_text(commissioning_report(site, checks), "utf-8", "replace")
        if not as_json:
            say(f"Wrote {report}")
    if broken:
        raise Exit(1)

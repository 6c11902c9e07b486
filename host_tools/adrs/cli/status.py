"""`adrs status` and `adrs home-assistant`."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from adrs.cli.options import Broker, Json, SiteOption
from adrs.cli.output import complain, emit, failing_as_json, say, until_stopped

if TYPE_CHECKING:
    from adrs.operating.health import Health, Report, Shaking


def _ago(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit} ago"
    return f"{max(0, seconds):.0f} s ago"


def _power(report: "Report") -> str:
    # A board that has a battery and no mains_pin never says that it is on mains.
    without_mains = "NO MAINS" if "mains" in report.faults else "mains not sensed"
    battery = "unknown" if "battery" in report.faults else "none"
    if report.battery_percent is not None:
        battery = f"{report.battery_percent}%"
    return f"{'mains' if report.on_mains else without_mains}, battery {battery}"


def _memory(report: "Report") -> str:
    facts = [f"{report.build} build"] + ["frozen"] * bool(report.frozen)
    if report.psram is not None:
        facts.append("PSRAM" if report.psram else "no PSRAM")
    if report.idf_free_bytes is not None:
        facts.append(f"IDF heap {report.idf_free_bytes >> 10} KiB free")
    if report.idf_largest_block_bytes is not None:
        facts.append(f"largest block {report.idf_largest_block_bytes >> 10} KiB")
    return ", ".join(facts)


def _shaking(shaking: "Shaking", now: float) -> Iterator[str]:
    from adrs_board.shaking.scale import jma_class

    def level(intensity: float) -> str:
        return f"JMA intensity {intensity:g} (class {jma_class(intensity)})"

    felt = "nothing recorded"
    if shaking.intensity is not None:
        felt = f"{level(shaking.intensity)}, {shaking.pga_gal} gal"
        felt += f", {_ago(now - shaking.time)}" if shaking.time else ""
        felt += "" if shaking.confirmed else ", unconfirmed"
    if shaking.sensor:
        yield f"  shaking: {felt}; {shaking.sensor}{'' if shaking.trusted else ' NOT TRUSTED'}"
    else:
        yield "  shaking: follows the other boards"
    for board, other in sorted(shaking.others.items(), key=lambda item: -item[1].floor):
        if other.intensity:
            yield f"    floor {other.floor}, heard from {board}: {level(other.intensity)}"


def _lines(health: "Health", now: float) -> Iterator[str]:
    from adrs.messaging.faults import explain

    problems, report = health.problems(now), health.report
    contact = _ago(now - health.last_contact) if health.last_contact else "unknown"
    verdict = "NEEDS ATTENTION" if problems else "ok"
    yield f"{health.board}: {verdict}; {health.link or 'no link'}, last contact {contact}"
    yield from (f"  ! {source}: {explain(source, problem)}" for source, problem in problems.items())
    if report:
        yield f"  power: {_power(report)}"
        states = ", ".join(f"{name} {state}" for name, state in sorted(report.outputs.items()))
        yield f"  outputs: {states or 'none'}"
        yield f"  hears: {', '.join(report.neighbours) or 'no other board'}"
        if report.shaking:
            yield from _shaking(report.shaking, now)
        trial = " ON TRIAL" if report.on_trial else ""
        yield (
            f"  firmware {report.firmware}, release {report.release}{trial}, "
            f"started by {report.reset_cause}"
        )
        if report.build:
            yield f"  memory: {_memory(report)}"


def status(
    folder: SiteOption,
    broker: Broker = None,
    watch: Annotated[bool, Option("--watch", help="Keep running, and show changes.")] = False,
    webhook: Annotated[
        str | None,
        Option(metavar="URL", help="Post notices here. By default, secrets/maintenance-webhook."),
    ] = None,
    silent_after: Annotated[
        int,
        Option(
            min=0,
            max=86400,
            metavar="SECONDS",
            help="Post a lost link once it has lasted this long.",
        ),
    ] = 180,
    as_json: Json = False,
) -> None:
    """Show each board's link, battery, outputs and faults. Exits with 1 unless all is well."""
    from adrs.operating.monitor import Monitor
    from adrs.operating.notices import Notices
    from adrs.operating.webhook import WEBHOOK
    from adrs.service.part import pulse
    from adrs.site.folder import load_site

    def show(health: "Health") -> None:
        if as_json:
            emit({"file": str(folder)} | health.as_json(time.time()))
            return
        if watch:
            say(time.strftime("%Y-%m-%d %H:%M:%S"))
        for line in _lines(health, time.time()):
            say(line)

    with failing_as_json(as_json, folder):
        site = load_site(folder)
        webhook = webhook or site.secrets.optional(WEBHOOK)
        notices = Notices(site, webhook, silent_after) if webhook else None
        monitor = Monitor(
            site, site.broker(broker), notices, lambda text: complain(text, "warning")
        )
        if watch:
            with until_stopped():
                monitor.watch(show, pulse)
            return
        boards = monitor.once()
    for health in boards:
        show(health)
    if monitor.failed_at or any(health.problems(time.time()) for health in boards):
        raise Exit(1)


def home_assistant(
    folder: SiteOption,
    broker: Broker = None,
    prefix: Annotated[str, Option(help="Home Assistant's discovery prefix.")] = "homeassistant",
    remove: Annotated[bool, Option("--remove", help="Take the site's entities away.")] = False,
) -> None:
    """Make the boards appear, read-only, in a Home Assistant that uses the same broker."""
    from adrs.messaging.connection import Connection
    from adrs.operating.home_assistant import announce
    from adrs.site.folder import load_site

    site = load_site(folder)
    with Connection(site.broker(broker)) as connection:
        published, removed = announce(site, connection, prefix, remove)
    say(f"Published {published} entities, and removed {removed}.")

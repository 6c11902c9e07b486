"""Sends the boards a signed test alert, and judges what each says of itself."""

import time
from collections.abc import Iterator
from typing import Any

from adrs.alert.compose import Draft, compose
from adrs.doctor.checks import Check, Link, listed
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.messaging.faults import next_step
from adrs.messaging.sender import Receipt, Sender, judge_alert
from adrs.operating.health import Health, Report, Watcher
from adrs.site.checks import FROZEN_FIX, FROZEN_REASON
from adrs.site.folder import Site
from adrs.site.model import Board
from adrs.site.pins import barometer_pins
from adrs.site.profiles import profiles
from adrs_board.alerts.envelope import ALERT
from adrs_board.clock import TOLERANCE_MS
from adrs_board.uplink.topics import Topics

_CLOCK_WARNING_S = 10  # an early warning's countdown is then useless
_SENSOR_FAULTS = ("accelerometer", "barometer", "shaking", "drift")
_NOT_ON_THE_PATH = (
    "gateway",
    "reset",
    "storage",
    "update",
    "drift",
    "alert",
    "recording",
    "store",
    "closure",
    "copies",
)


def trial_alert(site: Site) -> bytes:
    """It cannot act, for three reasons: it is a test, from no issuer, and of no hazard."""
    draft = Draft(
        sender="adrs-doctor",
        event="Check of the path",
        status="Test",
        category="Other",
        urgency="Unknown",
        severity="Unknown",
        certainty="Unknown",
        lifetime_minutes=1,
    )
    document = compose(draft)
    if judge_alert(site, document).genuine:
        raise AdrsError("the test alert would count as real, so it was not sent")
    return document


def check_boards(site: Site, connection: Connection, wait_s: float) -> Iterator[Check]:
    boards = Watcher(site, connection).boards
    try:
        sender = Sender(site, connection)
    except AdrsError:
        receipt = None  # the check of the keys has said why
    else:
        topic = f"{Topics(site.id).alerts}/doctor"
        receipt = sender.send(topic, ALERT, trial_alert(site), site.board_ids(), False, wait_s)
    for board in site.file.board:
        yield from _check_board(site, board, boards, receipt)


def _check_board(
    site: Site, board: Board, boards: dict[str, Health], receipt: Receipt | None
) -> Iterator[Check]:
    link, health = Link("board", board.id), boards[board.id]
    answer = receipt.answers[board.id] if receipt else None
    problems = health.problems(time.time())
    offline = problems.pop("link", None)
    if offline and not answer:
        yield link.about("link").broken(offline, _link_cure(health, boards))
        return
    if receipt:
        yield _check_answer(link.about("test alert"), answer)
    else:
        yield link.about("test alert").untested("there is no key to sign it with")
    if health.unheard_gateway():
        problems.pop("gateway", None)  # the gateway's own check says so
    if report := health.report:
        yield _check_settings(link.about("settings"), report, problems.pop("settings", None))
        if report.build == "compact" and report.frozen is False:
            cause = f"it has no PSRAM, and does not run a frozen image. {FROZEN_REASON}"
            yield link.about("image").warning(cause, FROZEN_FIX)
        problems.pop("clock", None)  # measured afresh here
        yield _check_clock(link.about("clock"), answer, receipt)
        yield from _check_sensors(link, board, report, problems)
        if len(boards) > 1:
            yield _check_neighbours(link.about("neighbours"), board.id, report, boards)
    else:
        yield link.about("settings").untested("the broker has no report of the board's")
    for source, problem in problems.items():
        cure = next_step(source)
        fault = link.about(source)
        yield (fault.warning if source in _NOT_ON_THE_PATH else fault.broken)(problem, cure)


def _link_cure(health: Health, boards: dict[str, Health]) -> str:
    hearing = [
        other.board
        for other in boards.values()
        if other.link == "online" and other.report and health.board in other.report.neighbours
    ]
    if not health.link:
        return "Flash it with adrs flash. If that is done, check [wifi] and [broker] in site.toml."
    lately = f" These boards have lately heard its radio: {listed(hearing)}." if hearing else ""
    return (
        f"Check its power and its Wi-Fi. adrs logs, over USB, tells why it has no broker.{lately}"
    )


def _check_answer(link: Link, answer: dict[str, Any] | None) -> Check:
    if answer is None:
        return link.broken(
            "the broker has it as online, but it did not answer",
            "Check its power, and that its account may read alerts and write its events.",
        )
    if answer["kind"] == "refused":
        return link.broken(
            f"it refused the alert: {answer['reason']}",
            "Check this computer's clock. If the site's key has changed, flash the board again.",
        )
    if answer["act"] is not False:
        return link.broken("it did not say that it ignored the test", "Flash the board again.")
    taken = f"{answer['round_trip_ms']:.0f} ms"
    return link.ok(f"it verified the signature, did not act, and answered in {taken}")


def _check_settings(link: Link, report: Report, problem: str | None) -> Check:
    if problem:
        return link.broken(problem.partition(";")[0], "Run adrs update, or flash the board.")
    return link.ok(
        f"they are the site file's; firmware {report.firmware}, release {report.release}"
    )


def _check_clock(link: Link, answer: dict[str, Any] | None, receipt: Receipt | None) -> Check:
    if not (answer and receipt):
        return link.untested("it gave no answer to read its time from")
    cure = "Let it reach the server in time.ntp, and set this computer's clock by NTP too."
    told = answer.get("time")
    if not isinstance(told, int):
        return link.warning("it has no time, so it cannot tell an old alert from a new one", cure)
    # It was read somewhere within the round trip, and cut to whole seconds.
    earliest, latest = (
        receipt.published_at - 1,
        receipt.published_at + answer["round_trip_ms"] / 1e3,
    )
    apart_s = max(earliest - told, told - latest, 0)
    if apart_s <= _CLOCK_WARNING_S:
        return link.ok(f"it is within {_CLOCK_WARNING_S} s of this computer's")
    detail = f"it is {apart_s:.0f} s {'ahead of' if told > latest else 'behind'} this computer's"
    return (link.broken if apart_s * 1000 > TOLERANCE_MS else link.warning)(detail, cure)


def _check_sensors(
    link: Link, board: Board, report: Report, problems: dict[str, str]
) -> Iterator[Check]:
    """Takes the sensors' faults out of `problems`."""
    faults = {name: problems.pop(name) for name in _SENSOR_FAULTS if name in problems}
    for name, problem in faults.items():
        sensor = link.about(name)
        verdict = sensor.warning if name in _NOT_ON_THE_PATH else sensor.broken
        yield verdict(problem, next_step(name))
    if board.accelerometer and "accelerometer" not in faults:
        sensor, shaking = link.about("accelerometer"), report.shaking
        if not (shaking and shaking.sensor):
            yield sensor.broken("the board runs none", "Run adrs update, or flash the board.")
        elif shaking.trusted:
            yield sensor.ok(f"its {shaking.sensor} is sampled and trusted")
        else:
            yield sensor.warning("it is not trusted yet", "Run adrs doctor again in a minute.")
    if barometer_pins(board, profiles()[board.profile]) and "barometer" not in faults:
        yield link.about("barometer").ok("the board reports no fault in it")


def _check_neighbours(link: Link, name: str, report: Report, boards: dict[str, Health]) -> Check:
    cure = "Move it nearer to another board, or add one between. All need the same radio-key."
    if not report.neighbours:
        return link.warning(
            "it hears no other board, so without the network no alert or message passes", cure
        )
    reached, waiting = {name}, [name]
    while waiting:
        heard = boards[waiting.pop()].report
        found = {*(heard.neighbours if heard else ())} & boards.keys() - reached
        reached |= found
        waiting += found
    hears = f"it hears {listed(report.neighbours)}"
    cut_off = [b for b, health in boards.items() if health.link == "online" and b not in reached]
    if cut_off:
        return link.warning(f"{hears}, but no chain of boards leads to {listed(cut_off)}", cure)
    return link.ok(hears)

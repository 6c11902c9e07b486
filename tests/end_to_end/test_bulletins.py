"""Signed bulletins: from the broker, on flash, and from board to board."""

import random
import time

import pytest

from adrs.messaging.bulletins import Bulletins, bulletin_topic, open_bulletin
from adrs.messaging.opening import Opener
from adrs.sim import flash
from adrs_board.alerts.envelope import CLOSURE, MAX_CLOSURE, NOTICE
from adrs_board.peers.bulletin_files import bulletin_path
from tests.support.alerts import alert
from tests.support.command import adrs, adrs_json
from tests.support.live import eventually
from tests.support.sites import tower
from tests.support.storage import rewrite

LARGEST = random.Random(0).randbytes(MAX_CLOSURE - len("{}\n"))


def held(live, board):
    status = eventually(lambda: live.building.status(board))
    return {int(kind): issued_ms for kind, issued_ms in status["bulletins"].items()}


def on_flash(live, board, kind):
    simulated = live.building.boards[board]
    simulated.stop()
    with flash.mounted(simulated.image) as files, files.open(bulletin_path(kind), "rb") as file:
        return open_bulletin(Opener(live.site), file.read())


def test_the_newest_of_each_kind_reaches_boards_that_never_have_a_broker(run):
    live = run(tower(1, 7, 13).replace("true\nfloor = 7", "false\nfloor = 7"), start=False)
    for board in ("f7", "f13"):
        live.building.boards[board].set_router(False)
    live.building.start(["f1", "f7"])
    bulletins = Bulletins(live.site, live.connection)
    bulletins.publish(NOTICE, {"text": "old"})
    closure = bulletins.publish(CLOSURE, {}, LARGEST)
    notice = bulletins.publish(NOTICE, {"text": "階段 A"})
    assert bulletins.await_holders(notice, 60) == {"f1": True, "f7": None, "f13": None}
    assert live.alert(alert())["act"]
    newest = {NOTICE: notice.issued_ms, CLOSURE: closure.issued_ms}
    eventually(lambda: held(live, "f7") == newest)

    live.building.boards["f1"].kill()
    live.building.start(["f7", "f13"])  # after a power cut, it still passes them on
    live.building.air.loss = 0.03
    eventually(lambda: held(live, "f13") == newest)
    assert [on_flash(live, "f13", kind) for kind in newest] == [notice, closure]
    assert not live.records("refused")
    assert not [event for event in live.events if event["event"] == "console"]


@pytest.mark.builds
def test_the_old_one_stays_until_a_newer_is_whole_and_genuine(live):
    topic = bulletin_topic(live.site.id, NOTICE)
    bulletins = Bulletins(live.site, live.connection)
    first = bulletins.publish(NOTICE, {"text": "first"})
    live.record("bulletin")
    later = live.signed(b'{"text":"later"}\n', NOTICE, first.issued_ms + 10**9)
    live.connection.publish(topic, live.signed(b"{}\n", NOTICE, first.issued_ms - 1))
    for message, reason in (
        (later.replace(b"later", b"LATER"), "not what was signed"),
        (later[:90] + bytes(8) + later[98:], "signature is wrong"),
        (live.signed(bytes(2049), NOTICE), "larger than"),
    ):
        assert reason in live.publish(message, topic)["reason"]
    live.board.break_parts("flash")
    assert "could not be written" in live.publish(later, topic)["reason"]
    live.board.break_parts()
    assert (held(live, "hall"), live.status()["online"]) == ({NOTICE: first.issued_ms}, True)

    live.board.cut_power_after(10)
    live.connection.publish(topic, later, retain=True)  # from a clock that is days ahead
    eventually(lambda: live.board.pid is None)
    assert on_flash(live, "hall", NOTICE) == first
    live.building.start()

    eventually(lambda: bulletins.latest(NOTICE).fields == {"text": "later"})
    last = bulletins.publish(NOTICE, {"text": "last"})
    assert bulletins.await_holders(last, 60) == {"hall": True}
    rewrite(live.board, bulletin_path(NOTICE), lambda stored: stored.replace(b"last", b"lost"))
    live.building.start()
    assert on_flash(live, "hall", NOTICE) == last


def test_announce_reports_who_has_the_notice(run):
    live = run(tower(1, 2), start=False)
    live.building.start(["f1"])
    announce = ("announce", *live.flags())
    [result] = adrs_json(*announce, "--text", " Do NOT use\nstair A ", "--hours", 2)
    assert (result["text"], result["boards"]) == ("Do NOT use stair A", {"f1": True, "f2": None})
    assert result["until"] == pytest.approx(time.time() + 7200, abs=60)
    told = adrs(*announce, "--clear", "--confirm", status=1).stdout
    assert "f1 has it\n  f2 has no broker" in told
    live.connection.publish(live.topics.board("f2", "status"), b'{"format": 1}', retain=True)
    told = adrs("incident", "open", *live.flags()).stdout
    assert "f1 has it\n  f2 CANNOT TAKE IT: its firmware is too old" in told
    assert on_flash(live, "f1", NOTICE).fields == {"text": "", "until": None}
    for flags, problem in (
        ((), "either --text or --clear"),
        (("--text", "震" * 301), "has 301 characters"),
        (("--text", " "), "has no text"),
        (("--text", "a", "--hours", "nan"), "--hours"),
    ):
        assert problem in adrs(*announce, *flags, status=1).stderr

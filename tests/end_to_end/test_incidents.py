"""Opening an incident, and closing it: the archive, and what the boards remove."""

import json
import subprocess
from pathlib import Path

import pytest

from adrs import micropython
from adrs.deploy.compiler import build as build_library
from adrs.errors import AdrsError
from adrs.messaging.bulletins import Bulletins
from adrs.responder import over_broker
from adrs.responder.closing import close_incident
from adrs.responder.closure import publish_closure
from tests.support.alerts import alert
from tests.support.command import adrs, adrs_json
from tests.support.live import WEB, eventually
from tests.support.responders import listed, responder_page
from tests.support.sites import tower
from tests.support.storage import leave_free


def ids(live, board=None):
    return [message["id"] for message in live.export(board)]


def status(live, board=None):
    return eventually(lambda: live.building.status(board or live.board.id))


@pytest.mark.builds
def test_pranks_neither_bury_nor_shut_out_a_call_once_an_incident_opens(run, build):
    live = run(start=False)
    leave_free(live.board, 60)
    live.building.start()
    prank = {"status": "trapped", "text": "prank " * 30}
    while (answer := live.post(**prank)).is_success:
        pass
    assert answer.status_code == 429
    if build == "full":
        assert live.alert(alert())["act"]
    else:
        assert adrs_json("incident", "open", *live.flags())[0]["boards"] == {"hall": True}
    assert live.post(text="real").status_code == 201
    first, *others = listed(live)
    assert (first, len(others)) == ("real", len(live.export()) - 1)
    assert responder_page(live).count("just before the incident") == 29


@pytest.mark.builds
def test_closing_frees_the_boards_and_one_that_was_away_brings_nothing_back(run, tmp_path):
    live = run(tower(1, 2, 3))
    live.alert(alert())
    for number in range(30):
        live.post("f1", id=f"old-{number}", status="safe", text="x" * 400).raise_for_status()
    live.post("f2", id="open", sender="s", status="trapped", text="Still here")
    live.as_responder("/api/notes", "f2", {"id": "open", "text": "Hold on"})
    eventually(lambda: len(ids(live, "f3")) == 31)
    live.building.air.isolated = {"f3"}
    live.building.boards["f3"].set_router(False)
    live.post("f3", id="only-here", status="injured")
    live.building.boards["f3"].stop()
    live.building.air.isolated = set()

    closed = adrs("incident", "close", *live.flags(), "--json")  # nobody answers its question
    assert "trapped ×1, floor 2: Still here" in closed.stderr
    result = json.loads(closed.stdout)
    assert (result["messages"], result["kept_open"], result["boards"]["f2"]) == (31, 1, "cleared")
    [archive] = (live.site.folder / "incidents").glob("*/messages.jsonl")
    assert len(archive.read_text().splitlines()) == 31
    assert ids(live, "f1") == ids(live, "f2") == ["open"]
    assert "Hold on" in WEB.get(live.url("f1") + "/?m=open").text
    assert "An incident is open" not in responder_page(live)
    assert status(live)["log"][2] < 1500

    live.building.start(["f3"])
    eventually(lambda: status(live, "f3")["cleared"])  # by radio, since it has no router
    for board in ("f3", "f1", "f2"):
        eventually(lambda board=board: sorted(ids(live, board)) == ["only-here", "open"])
    live.post("f1", id="old-0", status="safe", text="x" * 400)  # an app uses an id again
    eventually(lambda: "old-0" in ids(live, "f3"))
    adrs("incident", "close", *live.flags(), "--remove-open", "--out", tmp_path / "second")
    eventually(lambda: status(live, "f3")["cleared"] == status(live, "f1")["cleared"])
    assert ids(live, "f1") == ids(live, "f3") == []
    assert not [event for event in live.events if event["event"] == "console"]


def test_a_sender_who_writes_while_the_command_asks_keeps_their_whole_case(live, tmp_path):
    live.post(sender="s", id="first", status="trapped", people=4, floor=5)
    live.as_responder("/api/notes", body={"id": "first", "state": "rescued"})
    live.post(id="open", status="injured")

    def answer(_):
        return live.post(sender="s", id="again", text="We are still here").is_success

    close_incident(live.site, live.building.broker, tmp_path / "out", answer)
    assert ids(live) == ["first", "again"]
    assert "trapped&#32;×4, floor 5" in responder_page(live)


def test_nothing_is_closed_without_an_archive(live, tmp_path):
    live.post(id="a", status="safe")
    (tmp_path / "file").touch()
    failed = adrs("incident", "close", *live.flags(), "--out", tmp_path / "file/out", status=1)
    assert "file/out" in failed.stderr
    assert (ids(live), status(live)["bulletins"]) == (["a"], {})
    live.board.stop()
    assert "no board could be read" in adrs("incident", "close", *live.flags(), status=1).stderr


def test_a_board_with_another_radio_key_is_named_as_such(live, tmp_path, monkeypatch):
    monkeypatch.setattr(over_broker, "_ATTEMPTS", 1)
    live.post(id="a", status="safe")
    (live.site.folder / "secrets/radio-key").write_text("another key, of the usual length")
    with pytest.raises(AdrsError, match=r"hall: not read: .* does not have this radio-key"):
        close_incident(live.site, live.building.broker, tmp_path / "out", bool)


def test_a_board_finishes_a_closing_that_a_power_cut_interrupted(live):
    for number in range(18):  # enough for an index
        live.post(id=str(number), status="safe")
    keys = [message["key"] for message in live.export()]
    live.board.live_heap()
    live.board.cut_power_after(5)
    closure = publish_closure(live.site, Bulletins(live.site, live.connection), keys[1:-1])
    eventually(lambda: live.board.pid is None)
    live.building.start()
    eventually(lambda: status(live)["cleared"] == closure.issued_ms)
    live.power_cut()
    eventually(lambda: status(live)["cleared"] == closure.issued_ms)
    assert (ids(live), len(live.records("cleared"))) == (["0", "17"], 1)


def test_a_power_cut_at_every_write_of_the_clearing(tmp_path):
    script = Path(__file__).parents[1] / "support/board/clearing.py"
    micropython.write_library(tmp_path, build_library(["clearing"], [script]))
    output = subprocess.check_output(
        micropython.command(tmp_path, "clearing", heap_kb=4096), timeout=200
    )
    outcomes = json.loads(output)
    assert len(outcomes) > 20
    stays, whole = [0, 17, 18], list(range(19))
    assert {str(after_cut) for after_cut, _ in outcomes} == {str(whole), str(stays)}
    assert {str(at_last) for _, at_last in outcomes} == {str(stays)}

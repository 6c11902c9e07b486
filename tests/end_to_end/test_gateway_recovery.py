"""The gateway after a first start, a full disk, a wrong clock, and a broker that has forgotten."""

import json
import resource
import signal
import subprocess
import time
from contextlib import closing

import pytest

from adrs.gateway.memory import Memory
from tests.support.agencies import atom, inline
from tests.support.alerts import alert, info, parameters
from tests.support.command import ADRS
from tests.support.gateways import InProcess, decided
from tests.support.live import ACTED, NORMAL, SILENCED, eventually
from tests.support.sites import HEAD, RULES, board
from tests.support.uptime import let_run

ASH_ACTED = NORMAL | {"siren": "on"}


def identifiers(service, decision):
    return [record["identifier"] for record in decided(service.records, decision)]


def test_a_first_start_sends_what_is_in_force_but_no_old_earthquake(live, stack):
    service, then, later = (
        stack.enter_context(InProcess(live)),
        time.time() - 7200,
        time.time() + 600,
    )
    service.deliver(
        alert(info(expires=later), "quake", sent=then),
        alert(info("Volcanic ash", expires=later), "ash", sent=then),
        alert(info("Volcanic ash", expires=later), "cancelled", sent=then),
        alert("", "cancel", sent=then + 60, kind="Cancel", ends={"cancelled": then}),
        alert(info("Volcanic ash", expires=then + 600), "lapsed", sent=then),
    )
    assert [entry["identifier"] for entry in live.status()["alerts"]] == ["ash"]
    assert live.board.states == ASH_ACTED


@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_a_clock_that_was_fast_at_the_first_start_is_forgiven(live, stack, monkeypatch, restart):
    real, missed = time.time, alert(info("Volcanic ash"), "ash")
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: real() + 86400)
        service = stack.enter_context(InProcess(live))
        service.submit(missed)
        eventually(lambda: identifiers(service, "skipped") == ["ash"])
        service.drain()
    if restart:
        service.stop()
        service.start()
    service.deliver(alert(identifier="quake"), *[missed] * restart)
    assert {entry["identifier"] for entry in live.status()["alerts"]} == {"ash", "quake"}


def test_an_all_clear_from_the_future_shuts_out_nothing(live, stack):
    service, ending = stack.enter_context(InProcess(live)), "<responseType>AllClear</responseType>"
    service.deliver(alert(info(more=ending), sent=time.time() + 86400))
    service.deliver(alert(sent=time.time() + 3))
    assert live.board.states == ACTED


def test_an_ending_is_remembered_across_a_restart(live, stack):
    service, sent = stack.enter_context(InProcess(live)), time.time() - 5
    service.deliver(alert("", kind="Cancel", ends=["a"]))
    service.stop()
    service.start()
    service.deliver(alert(identifier="a", sent=sent))
    eventually(lambda: identifiers(service, "skipped") == ["a"])


@pytest.mark.builds("compact")
def test_a_warning_that_has_stood_for_days_is_ended_by_its_number(live, stack):
    def ash(action, sent):
        vtec = parameters(VTEC=f"/O.{action}.KXXX.AF.W.0007.000000T0000Z-000000T0000Z/")
        return alert(info("Volcanic ash", more=vtec, expires=time.time() + 3600), sent=sent)

    service = stack.enter_context(InProcess(live))
    service.deliver(ash("NEW", time.time() - 3 * 86400))
    assert live.board.states == ASH_ACTED
    service.deliver(ash("CAN", time.time()))
    assert live.board.states == NORMAL


def _no_file_may_grow():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


@pytest.mark.parametrize("has_run", [False, True], ids=["first start", "restart"])
def test_it_starts_and_sends_on_a_full_disk(live, agency, has_run):
    site, earlier = agency(), inline(alert(info("Volcanic ash"), "earlier"))
    command = [*ADRS, "gateway", *live.flags(), "--once", "--json", "--feed", site.url("/feed")]
    if has_run:
        site.pages["/feed"] = atom(earlier)
        subprocess.run(command, check=True, capture_output=True)
    site.pages["/feed"] = atom(*[earlier] * has_run, inline(alert(identifier="new")))
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=_no_file_may_grow)
    records = [json.loads(line) for line in done.stdout.splitlines()]
    assert "Traceback" not in done.stderr
    assert [record["identifier"] for record in decided(records, "published")] == ["new"]
    assert "cannot be written" in decided(records, "impaired", source="(state)")[0]["reason"]
    eventually(lambda: live.board.states == ACTED)


def test_what_a_full_disk_could_not_take_is_written_once_there_is_room(tmp_path):
    with closing(Memory(tmp_path / "state")) as memory:
        memory._database.execute("PRAGMA max_page_count = 1")  # which fails as a full disk does
        memory.begin("source", "large", bytes(100_000), time.time())
        assert "full" in memory.trouble
        assert not memory.is_new("source", "large")
    with closing(Memory(tmp_path / "state")) as memory:
        assert (memory.is_new("source", "large"), len(memory.pending("source"))) == (False, 1)


@pytest.fixture
def forgetful(run, mosquitto, stack):
    """A building, its gateway, and a function that cuts the power of a broker which never saves."""
    broker = mosquitto()
    live = run(broker=broker.address)

    def lose_power():
        broker.close()
        broker.start()
        live.reconnect()

    return live, stack.enter_context(InProcess(live)), lose_power


@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_what_the_broker_has_lost_is_published_again(forgetful, restart):
    live, service, lose_power = forgetful
    service.deliver(alert(info("Volcanic ash"), "ash"))
    live.status()
    live.board.kill()
    service.submit(alert(identifier="ended"))
    service.drain()
    service.submit(alert("", kind="Cancel", ends=["ash", "ended"]))
    service.drain()
    if restart:
        service.stop()
    lose_power()
    if restart:
        service.start()
    eventually(lambda: decided(service.records, "restored"), 20)
    live.building.start()
    eventually(lambda: live.board.states == NORMAL)
    live.board.kill()
    service.submit(alert())
    service.drain()
    lose_power()
    live.building.start()
    eventually(lambda: live.board.states == ACTED, 20)


def test_what_is_published_again_does_not_undo_a_reset(forgetful):
    live, service, lose_power = forgetful
    service.deliver(alert(identifier="a"))
    live.reset()
    eventually(lambda: len(service.pipeline._memory.kept(live.site.id)) == 2)
    live.replace_board()
    assert not live.record("alert", identifier="a")["act"]
    live.board.kill()
    lose_power()
    live.replace_board()
    assert not live.record("alert", identifier="a")["act"]
    assert live.switched() == []


def test_what_an_operator_has_cancelled_is_not_published_again(forgetful):
    live, service, _ = forgetful
    service.deliver(alert(identifier="a"))
    live.send(alert("", kind="Cancel", ends=["a"]))
    service.stop()
    service.start()
    eventually(
        lambda: not service.line.would_end_any(live.judge(alert("", kind="Cancel", ends="a")))
    )
    assert (decided(service.records, "restored"), live.settled_states()) == ([], SILENCED)


@pytest.mark.builds("full")
def test_a_severe_alert_that_is_not_understood_is_told_once(run, stack, webhook):
    live = run(HEAD + RULES + board())
    (live.site.secrets.folder / "maintenance-webhook").write_text(webhook.url("/"))
    service, puzzling = stack.enter_context(InProcess(live)), alert(info("Xyzzy plugh"), "a")
    service.deliver(puzzling, alert(info("Xyzzy plugh", "Minor")), alert(info(area=""), "nowhere"))
    service.deliver(puzzling.replace("Somewhere", "By another source"))
    eventually(lambda: len(webhook.notices) == 2)
    assert sorted(identifiers(service, "not-understood")) == ["a", "nowhere"]
    assert "Xyzzy" in live.status()["faults"]["alert"]
    let_run(live, 1)
    assert "alert" in live.status()["faults"]
    live.reset()
    assert live.status()["faults"] == {}

"""Signed updates over MQTT: the trial, the rollback, replays and power cuts."""

import itertools
import shutil

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from adrs.deploy.bundle import new_release, release_files
from adrs.deploy.compiler import compile_source
from adrs.errors import AdrsError
from adrs.messaging.sender import Sender
from adrs.messaging.signing import sign
from adrs.operating.health import Watcher
from adrs.operating.updating import Update
from adrs.sim import flash
from adrs_board.alerts.envelope import ALERT, UPDATE
from tests.support.alerts import alert, info
from tests.support.command import adrs, adrs_json
from tests.support.live import ACTED, NORMAL, eventually
from tests.support.sites import SITE, board, for_build
from tests.support.storage import leave_free

FLOOD = '[[rule]]\nhazard = "flood"\nset = { door = "open" }\n'


def make_update(live, changes=(), release=None, name="hall"):
    release = release or new_release()
    files = release_files(live.site, live.site.board("hall"), release) | dict(changes)
    update = Update(Sender(live.site, live.connection), live.site.id, name, release, files)
    update.release = release
    return update


def transfer(update):
    for step in update.transfer_steps():
        assert update.send(step)


def restarted(live, cause):
    record = live.record("boot", cause=cause)
    live.record("link", online=True)
    return record["release"]


def test_new_rules_arrive_and_no_password_crosses_the_broker(run, broker, build):
    live, heard = run(broker=broker), []
    live.post(text="stored before")
    live.connection.subscribe(live.topics.board("+", "inbox"), lambda m: heard.append(m.payload))
    (live.site.folder / "site.toml").write_text(for_build(SITE + FLOOD, build))
    room = live.status()["free_bytes"]
    [result] = adrs_json("update", *live.flags())
    eventually(lambda: live.status()["free_bytes"] > room - 50_000)  # the old release is gone
    live.power_cut()
    status = live.status()
    assert (status["release"], status["on_trial"], status["faults"]) == (
        result["release"],
        False,
        {},
    )
    assert (live.switched(), live.texts()) == ([], ["stored before"])
    assert live.alert(alert(info("Flood")))["act"]
    assert b"flood" in b"".join(heard)
    assert not any(word in b"".join(heard) for word in (b'"radio_key":', b'"password":'))


@pytest.mark.builds("compact")
def test_a_key_is_rotated_in_two_updates(live):
    secrets, old = live.site.secrets.folder, live.site.secrets.signing_key()
    pem = rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (secrets / "second-key.pem").write_bytes(pem)
    adrs("update", *live.flags())
    (secrets / "second-key.pem").replace(secrets / "signing-key.pem")
    adrs("update", *live.flags())
    assert (
        "does not have" in live.publish(sign(old, "test-site", ALERT, alert().encode()))["reason"]
    )
    assert live.alert(alert())["act"]


@pytest.mark.parametrize(
    ("build", "changes"),
    [
        ("full", {"firmware.zip": b"not an archive"}),
        ("full", {"adrs_board/loader.mpy": "import time\nwhile True: pass"}),
        ("compact", {"portal.mpy": b"M"}),
    ],
    ids=["does not load", "hangs", "has a broken overlay"],
)
def test_a_bad_release_is_rolled_back_and_cannot_be_replayed(live, changes):
    before, live.board.watchdog_s = live.status()["release"], 8
    changes = {n: compile_source("a", c) if isinstance(c, str) else c for n, c in changes.items()}
    update, watcher = make_update(live, changes), Watcher(live.site, live.connection)
    with pytest.raises(AdrsError, match="goes back"):
        update.run(watcher, 12, print)
    assert restarted(live, "watchdog") == before
    assert "rolled back" in live.status()["faults"]["update"]
    with pytest.raises(AdrsError, match="no newer"):
        update.send(next(update.transfer_steps()))
    assert live.alert(alert())["act"]


def test_an_unconfirmed_release_is_rolled_back_and_keeps_what_latched_meanwhile(live):
    before, live.board.watchdog_s = live.status()["release"], 8
    update = make_update(live)
    transfer(update)
    update.send(update.commit_step(10), attempts=1)
    assert restarted(live, "restart") == update.release
    assert live.alert(alert())["act"]
    assert restarted(live, "watchdog") == before
    assert live.switched() == list(ACTED.items())


@pytest.mark.builds("compact")
def test_what_is_old_forged_or_incomplete_changes_nothing(live):
    before = live.status()["release"]
    with pytest.raises(AdrsError, match="no newer"):
        transfer(make_update(live, release=before))
    foreign = next(make_update(live, name="other").transfer_steps())
    inbox, update = live.topics.board("hall", "inbox"), make_update(live)
    begin, first, *others = update.transfer_steps()
    for message, reason in [
        (live.signed(foreign, UPDATE), "another board"),
        (live.signed(first, UPDATE), "not been begun"),
        (live.signed(begin, UPDATE).replace(b"begin", b"write"), "not what was signed"),
        (live.signed(first + bytes(4096), UPDATE), "larger than 4 KiB"),
    ]:
        assert reason in live.publish(message, inbox)["reason"]
    for step in (begin, first, first, *others[:-1]):
        assert update.send(step)
    with pytest.raises(AdrsError, match="not those of the release"):
        update.send(update.commit_step(60))
    assert (live.status()["release"], len(live.records("boot"))) == (before, 1)
    update.send(others[-1])
    assert update.send(update.commit_step(60))["kind"] == "updating"


@pytest.mark.builds
def test_an_alert_acts_during_an_update_and_holds_it_off(live):
    update = make_update(live)
    transfer(update)
    assert live.alert(alert())["act"]
    with pytest.raises(AdrsError, match="a reset must first"):
        update.send(update.commit_step(60))
    assert (live.board.states, len(live.records("boot"))) == (ACTED, 1)


@pytest.mark.builds("compact")
def test_an_unfinished_update_takes_the_messages_room_and_not_the_states(run):
    live = run(start=False)
    leave_free(live.board, 400)
    live.building.start()
    room = live.status()["free_bytes"]
    transfer(make_update(live))
    assert live.status()["free_bytes"] < room - 120_000
    while live.post(text="震" * 500).status_code == 201:
        pass
    assert live.alert(alert())["act"]
    assert list(live.status()["faults"]) == ["store"]  # which is full; the state was saved
    live.power_cut()
    assert live.status()["outputs"] == ACTED
    eventually(lambda: live.status()["free_bytes"] > 120_000)


def test_an_offline_board_is_skipped_and_a_failure_spares_the_rest(run):
    live = run(SITE + board("", "full") + board("", "last"), start=False)
    leave_free(live.building.boards["full"], 8)
    live.building.start(["full", "last"])
    eventually(
        lambda: all(Watcher(live.site, live.connection).boards[n].report for n in ("full", "last"))
    )
    errors = [result["error"] for result in adrs_json("update", *live.flags(), status=1)]
    for error, words in zip(errors, ("not online", "no room", "left alone"), strict=True):
        assert words in error


@pytest.mark.builds("compact")
def test_a_power_cut_at_any_step_leaves_a_working_board(live, tmp_path):
    """A cut at every 32 bytes would take an hour, so each phase is cut at evenly spread writes."""
    live.post(text="kept")
    before, update = live.status()["release"], make_update(live)
    steps, image = list(update.transfer_steps()), live.board.image

    def send(bodies):
        """Returns once the board has been through them, or has died."""
        live.events.clear()
        for body in bodies:
            live.connection.publish(live.topics.board("hall", "inbox"), live.signed(body, UPDATE))
        live.connection.publish(live.topics.alerts, live.signed(alert(status="Test")))
        eventually(lambda: live.board.pid is None or live.records("alert") or live.records("boot"))

    def cut_throughout(earlier, phase, stride, ends_with):
        """Returns the releases that the board came back with, and leaves the phase done."""
        found = set()
        live.board.stop()
        shutil.copy(image, tmp_path / "start")
        for writes in itertools.count(0, stride):
            live.board.kill()
            shutil.copy(tmp_path / "start", image)
            live.building.start()
            send(earlier)
            live.board.cut_power_after(writes)
            send(phase)
            eventually(lambda: live.board.pid is None or live.records(ends_with))
            if live.board.pid and live.records(ends_with):
                break
            live.building.start()
            found.add(live.status()["release"])
            assert (live.texts(), live.board.states) == (["kept"], NORMAL)
        return found

    assert cut_throughout([], steps, 401, "alert") == {before}
    assert before in cut_throughout(steps, [update.commit_step(60)], 7, "boot")
    live.board.stop()
    with flash.mounted(image) as filesystem:
        filesystem.rename("system/tried", "system/trial")
    assert cut_throughout([], [update.confirm_step()], 3, "updated") == {before, update.release}


@pytest.mark.parametrize(
    ("renames", "expected"),
    [
        ([("system", "system.old")], "old"),
        ([("system", "system.old"), ("system.new", "system")], "new"),
        ([("system", "system.old"), ("system.new", "system.bad")], "old"),
    ],
    ids=["half swapped", "swapped", "half rolled back"],
)
@pytest.mark.builds("compact")
def test_a_board_starts_from_each_state_between_two_renames(live, renames, expected):
    releases, update = {"old": live.status()["release"]}, make_update(live)
    releases["new"] = update.release
    transfer(update)
    live.board.stop()
    with flash.mounted(live.board.image) as filesystem:
        with filesystem.open("system/network.json", "rb") as file:
            extra = {"network.json": file.read(), "trial": b"60"}
        for name, content in extra.items():
            with filesystem.open(f"system.new/{name}", "wb") as file:
                file.write(content)
        for old, new in renames:
            filesystem.rename(old, new)
    live.building.start()
    assert live.status()["release"] == releases[expected]
    live.power_cut()
    assert live.status()["release"] == releases["old"]

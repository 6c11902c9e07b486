"""Whole boards that feel a simulated earthquake."""

import os
import signal
import time

import pytest

from adrs.shaking.recordings import decode_recording
from adrs.shaking.simulated import RATE_HZ, GroundMotion, simulated_record
from adrs.sim import flash
from tests.support.alerts import alert
from tests.support.command import adrs, adrs_json
from tests.support.live import ACTED, NORMAL, SILENCED, WEB, eventually
from tests.support.responders import responder_page
from tests.support.sites import HEAD, RULES, board
from tests.support.storage import leave_free

FELT = """
[[rule]]
name = "doors"
min_felt_intensity = 4
set = { door = "open", alarm = "on" }

[[rule]]
name = "supplies"
min_felt_intensity = 5
set = { gas = "closed" }
"""
ALONE = HEAD + FELT + board() + 'accelerometer = "adxl355"\n'
pytestmark = pytest.mark.builds("full")


def short(intensity):
    """The strong part of a simulated record."""
    return GroundMotion(simulated_record(intensity).samples[2 * RATE_HZ : 7 * RATE_HZ])


def await_states(live, name, states):
    eventually(lambda: live.building.boards[name].states == states)


def shaking_of(live, name):
    return eventually(lambda: live.building.status(name))["shaking"]


def test_a_building_without_a_network_tells_a_knock_from_an_earthquake(run, tmp_path):
    boards = {
        "low": 'accelerometer = "lsm6dso"\nheight_m = 0',
        "high": 'accelerometer = "mpu6050"\nheight_m = 15',
        "follower": "follow_shaking = true",
        "bystander": "",
    }
    text = "".join(f"{board(name=name)}{keys}\n" for name, keys in boards.items())
    patient = "[shaking]\nact_alone = false\n"  # so that a busy computer is no dead board
    live = run(HEAD + RULES + FELT + text + patient, routed=True)
    building = live.building
    eventually(lambda: "high" in shaking_of(live, "low")["others"])
    building.set_network(False)

    building.ground.shake(short(5.6), ["low"])
    eventually(lambda: (shaking_of(live, "low")["intensity"] or 0) > 5.3)
    eventually(lambda: (shaking_of(live, "high")["others"]["low"]["intensity"] or 0) > 5.3)
    assert (shaking_of(live, "low")["confirmed"], live.switched()) == (False, [])
    assert shaking_of(live, "high")["others"]["low"]["confirmed"] is False
    assert "An incident is open" not in responder_page(live, board="low")

    building.ground.shake(short(5.6))
    for name in ("low", "high", "follower"):
        await_states(live, name, ACTED)
    eventually(lambda: shaking_of(live, "high")["intensity"] > 5.7)  # higher up, it sways more
    assert building.boards["bystander"].states == NORMAL
    assert "shaking" not in building.status("bystander")
    assert {record["basis"] for record in live.records("shaking")} == {"agreed", "followed"}
    eventually(lambda: "An incident is open" in responder_page(live, board="low"))
    assert "earthquake" in WEB.get(live.url("low")).text.lower()

    building.set_network(True)
    flags = ("--site", live.site.folder, "--out", tmp_path / "out")
    urls = [live.url("high"), live.url("follower")]
    eventually(lambda: shaking_of(live, "high")["others"]["low"]["confirmed"])
    for name, out in (("high", "first"), ("bystander", "first"), ("", "second")):
        source = live.url(name) if name else tmp_path / "first"
        adrs("collect", source, "--site", live.site.folder, "--out", tmp_path / out)
        report = (tmp_path / out / "report.html").read_text()
        assert "Shook at JMA intensity 6" in report
        assert "unconfirmed" not in report
    (tmp_path / "second/shaking.json").write_text('{"format": 2}')
    adrs("collect", live.url("high"), "--site", live.site.folder, "--out", tmp_path / "second")
    assert "written by a newer ADRS" in (tmp_path / "second/report.html").read_text()
    assert (tmp_path / "second/shaking.json").read_text() == '{"format": 2}'
    high, follower = adrs_json("shake", "download", *urls, *flags, status=1)
    [recording] = high["recordings"]
    assert (recording["board"], recording["confirmed"]) == ("high", True)
    assert (tmp_path / "out/high-1.png").stat().st_size > 20_000
    assert follower["error"] == "this board has no accelerometer"
    assert WEB.get(live.url("high") + "/api/recording?number=1").status_code == 401
    assert live.as_responder("/api/recording?number=9", "high").status_code == 404
    [again] = adrs_json("shake", "replay", recording["csv"], "--site", live.site.folder)
    assert again["act"]


def test_felt_shaking_latches_and_resets_like_an_alert_on_a_full_flash(run):
    live = run(ALONE, start=False)
    leave_free(live.board, 144 + 8)
    live.building.start()
    eventually(lambda: live.post(text="help " * 100).status_code == 507)
    assert not live.alert(alert())["act"]  # no rule for felt shaking is one for alerts

    live.building.ground.shake(short(4.4))
    await_states(live, "hall", ACTED | {"gas": "open"})
    assert live.record("shaking")["rules"] == ["doors"]
    live.building.ground.shake(short(5.6))
    os.kill(live.board.pid, signal.SIGSTOP)  # as long erases would, this overruns the FIFO
    time.sleep(1.2)
    os.kill(live.board.pid, signal.SIGCONT)
    await_states(live, "hall", ACTED)
    assert live.record("shaking")["rules"] == ["supplies"]
    eventually(lambda: shaking_of(live, "hall")["intensity"] > 5.2)
    assert shaking_of(live, "hall")["overruns"]
    eventually(lambda: "JMA intensity 5." in adrs("status", *live.flags(), status=1).stdout)

    live.building.ground.shake(GroundMotion([]))
    time.sleep(0.5)
    live.power_cut()
    assert (live.board.states, live.status()["faults"]) == (ACTED, {})
    recording = decode_recording(live.as_responder("/api/recording?number=1").content)
    assert shaking_of(live, "hall")["recordings"] == [1]
    assert (recording.summary.intensity >= 5, recording.gaps > 0) == (True, True)

    live.board.hold_button(0.3)
    await_states(live, "hall", SILENCED)
    live.reset()
    await_states(live, "hall", NORMAL)
    live.building.ground.shake(GroundMotion(short(5.6).samples * 6))  # a long aftershock
    await_states(live, "hall", ACTED)
    live.reset()  # too early
    live.record("shaking")
    await_states(live, "hall", ACTED)


def test_a_board_that_never_had_a_clock_acts_and_keeps_its_alarm_when_it_gets_one(run):
    live = run(ALONE, routed=True, start=False)
    live.building.time.offset_s = 90 * 86400
    live.building.set_network(False)
    live.board.start()
    live.record("boot")
    live.building.ground.shake(short(5.6))
    await_states(live, "hall", ACTED)
    assert (live.status()["time"], shaking_of(live, "hall")["time"]) == (None, None)
    live.building.set_network(True)
    eventually(lambda: live.status()["time"])
    uptime_s = live.status()["uptime_s"]
    eventually(lambda: live.status()["uptime_s"] > uptime_s + 1)
    status = live.status()
    assert (live.board.states, status["time"] > time.time() + 86400) == (ACTED, True)
    assert status["alerts"][0]["until"] - status["time"] == pytest.approx(3 * 3600, abs=120)


def test_a_tilt_outlasts_a_restart_until_a_person_resets_the_board(run):
    live = run(ALONE + board(name="bare") + 'accelerometer = "lsm6dso"\n', start=False)
    sensor, loose = live.building.ground.sensors.values()
    loose.plugged = False  # on a second board, so that the two faults are awaited together
    loose.apply()
    live.building.start()
    assert "no LSM6DSO answers" in live.record("fault", source="accelerometer")["problem"]
    eventually(lambda: live.status()["uptime_s"] >= 4)
    live.board.stop()
    with flash.mounted(live.board.image) as filesystem:
        assert "shaking.a" in filesystem.listdir(".")
    sensor.gravity = (0, 0, 981)
    sensor.apply()
    live.building.start(["hall"])
    assert "tilted" in live.record("fault", source="accelerometer")["problem"]
    assert not shaking_of(live, "hall")["trusted"]
    live.reset()
    live.record("fault", source="accelerometer", problem=None)
    assert live.switched() == []

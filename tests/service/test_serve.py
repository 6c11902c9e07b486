"""`adrs serve`: its brokers, its supervision and its systemd unit."""

import os
import re
import shlex
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from adrs.doctor.broker import check_delivery
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.messaging.gateway_report import GatewayReport, ask_topic, report_topic
from adrs.service import broker as planning
from adrs.service import watchdog
from adrs.service.embedded import RetainedStore
from adrs.service.running import Service
from adrs.service.state import PartState
from adrs.service.supervisor import STEADY_AFTER_S, Part
from adrs.service.unit import systemd_unit
from adrs.sim.broker import EmbeddedBroker
from adrs.sim.services import free_port
from adrs.site.folder import READER
from tests.support.brokers import listen
from tests.support.command import adrs, adrs_json
from tests.support.live import eventually
from tests.support.serving import Staying, examine, is_alive, with_verdict
from tests.support.sites import SITE, make_site

ALERTS = "adrs/test-site/alerts"


def with_broker(url, more=""):
    return f'{SITE}[broker]\nurl = "{url}"\nusername = "school"\naccount_per_board = true\n{more}'


def retained(address, pattern):
    """All that the broker retains there for this account, and a marker to know the end by."""
    found = {}
    with Connection(address) as connection:
        connection.subscribe(pattern, lambda m: found.update({m.topic: bytes(m.payload)}))
        connection.subscribe(f"{ALERTS}/marker", lambda m: found.update({m.topic: b""}))
        eventually(lambda: f"{ALERTS}/marker" in found)
    del found[f"{ALERTS}/marker"]
    return found


def admits(address):
    try:
        with Connection(address):
            return True
    except AdrsError:
        return False


def client(account, name, will=None):
    paho = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
    paho.username_pw_set(account.username, account.password)
    if account.tls:
        paho.tls_set(account.ca)
    if will:
        paho.will_set(will, b"will", 1, True)
    answers = []
    paho.on_connect = lambda _client, _data, _flags, code, _: answers.append(code)
    paho.connect(account.host, account.port)
    eventually(lambda: paho.loop(0.05) is None or answers)
    return paho


@pytest.mark.parametrize("program", ["mosquitto", "embedded"])
def test_a_site_without_sources_gets_accounts_and_keeps_its_alerts(
    program, tmp_path, webhook, monkeypatch
):
    if program == "mosquitto" and not planning.find_mosquitto():
        pytest.skip("Mosquitto is not installed")
    monkeypatch.setattr("adrs.operating.health._SLOW_BROKER_S", 0)  # no board will ever report
    monkeypatch.setattr("adrs.service.state._LOCK_TRIES", 1)
    folder = tmp_path / "a site"
    site = make_site(folder, with_broker(f"mqtts://127.0.0.1:{free_port()}", 'ca = "ca.pem"'))
    (folder / "secrets/maintenance-webhook").write_text(webhook.url("/hook"))
    command = "serve", "--site", folder, "--no-centre", *["--embedded"] * (program == "embedded")
    held = {f"{ALERTS}/one": b"alert"}
    with Staying(*command) as service:
        assert (service.ready["program"], *service.ready["parts"]) == (program, "broker", "watcher")
        warned = " ".join(each["text"] for each in service.seen("warning"))
        assert "real boards cannot reach" in warned
        assert "no agency's alert arrives" in warned
        with pytest.raises(AdrsError, match="already running"):
            Service(site, planning.plan_broker(site, None, None, None, False), None, print).run()
        own, hall, reader = site.broker(), site.account("hall"), site.account(READER)
        assert not admits(replace(own, username=None, password=None))
        with Connection(own) as connection:
            for topic in (f"{ALERTS}/ended", *held, "adrs/test-site/boards/attic/inbox"):
                connection.publish(topic, b"alert", retain=True)
            connection.publish(f"{ALERTS}/ended", b"", retain=True)
            connection.publish(f"{ALERTS}/marker", b"end", retain=True)

        board = client(hall, "adrs:test-site:hall", will=f"{ALERTS}/one")
        assert not client(replace(hall, password="wrong"), "adrs:test-site:hall").is_connected()
        board.publish(f"{ALERTS}/one", b"", 1, True)
        receipt = board.publish("adrs/test-site/boards/hall/status", b"mine", 1, True)
        eventually(lambda: board.loop(0.05) is None or receipt.is_published())
        board.socket().close()
        report = {"adrs/test-site/boards/hall/status": b"mine"}
        eventually(lambda: retained(reader, "#") == held | report)
        assert retained(hall, "#") == held
        with Connection(own) as connection:
            connection.hand_over(f"{ALERTS}/huge", bytes(3 << 20), True)
            eventually(lambda: not connection.is_open(), 10)
        checks = examine(folder)
        passed = with_verdict(checks, "ok")
        assert {"broker, accounts", "broker, retained messages", "service"} <= set(passed)
        assert "nothing brings the site alerts" in with_verdict(checks, "warning")["gateway"]
        assert {check.link for check in checks if check.verdict == "broken"} == {"board"}
        assert retained(own, "adrs/test-site/doctor/#") == {}
        assert service.stop() == 0

    with Staying(*command) as service:
        assert retained(hall, "#") == held
        os.kill(service.pid("broker"), signal.SIGKILL)
        (ended,) = eventually(lambda: service.seen("ended"))
        assert (ended["part"], ended["problem"]) == ("broker", "was ended by signal 9")
        eventually(lambda: len(service.seen("started", part="broker")) == 2 and admits(own))
        assert retained(hall, "#") == held
        eventually(lambda: ("(service)", "broker", False) in webhook.notices)
        service.process.kill()
        eventually(lambda: not admits(own))


def test_a_part_that_keeps_dying_is_restarted_later_each_time():
    events = []
    part = Part("gateway", ["program", "sh", "-c", "echo 'error: no disk'; exit 3"], events.append)
    pauses = []
    for attempt in range(7):
        now = 100.0 * attempt
        eventually(lambda: part.tend(now) or part.state.restarts > attempt)  # noqa: B023
        pauses.append(events[-1]["restart_in_s"])
        part.tend(now + pauses[-1] - 0.01)
        assert part.state.pid is None
    assert pauses == [0.5, 1, 2, 4, 8, 15, 15]
    assert part.state.problem == "ended with status 3 (no disk)"


def test_a_part_that_has_run_steadily_is_in_order_and_restarts_quickly_again():
    events = []
    part = Part("broker", ["program", "sleep", "600"], events.append)

    def kill_at(now):
        part.tend(now)
        os.kill(part.state.pid, signal.SIGKILL)
        eventually(lambda: part.tend(now) or not part.state.pid)
        return events[-1]["restart_in_s"]

    assert [kill_at(0), kill_at(10)] == [0.5, 1]
    part.tend(20)
    part.tend(20 + STEADY_AFTER_S)
    assert (events[-1]["event"], part.state.problem) == ("steady", None)
    assert kill_at(100) == 0.5
    part.tend(150)
    part.note_hang(part.state.pid + 1)
    part.tend(150)
    part.note_hang(part.state.pid)
    part.tend(150)
    assert (part.state.pid, part.state.problem) == (None, "had stopped answering")
    part.tend(200)
    pid = part.state.pid
    part.stop()
    assert not is_alive(pid)


@pytest.mark.parametrize(
    ("rounds", "hung_at"),
    [
        ("+---+---?---+----", [17]),
        ("+---n---+----", [13]),  # at n, a new process has started
        ("----------", [10]),
        ("+????????????", []),
    ],
)
def test_a_part_has_hung_once_it_misses_answers_in_a_row(rounds, hung_at):
    stopped, asked, hangs = threading.Event(), [], []
    part = SimpleNamespace(state=PartState(pid=1), note_hang=lambda _: hangs.append(len(asked)))

    def answers():
        for mark in rounds:
            asked.append(mark)
            part.state.pid += mark == "n"
            if len(asked) == len(rounds):
                stopped.set()
            yield {"+": True, "?": None}.get(mark, False)

    watchdog.watch(part, answers(), stopped, 0)
    assert hangs == hung_at


def test_a_gateway_is_silent_only_while_the_broker_takes_the_questions(site, stack):
    broker = stack.enter_context(closing(EmbeddedBroker()))
    answers = stack.enter_context(closing(watchdog.gateway_answers(site, broker.address)))
    report = GatewayReport(time=0, settings="", once=False, sources=[], disk_problem=None)
    with Connection(broker.address) as gateway:
        answer = report_topic(site.id), report.model_dump_json().encode(), True
        listen(gateway, ask_topic(site.id), lambda _: gateway.hand_over(*answer))
        eventually(lambda: next(answers))
    eventually(lambda: next(answers) is False)
    nowhere = replace(broker.address, port=free_port())
    assert next(watchdog.gateway_answers(site, nowhere)) is None


def test_a_server_that_is_stuck_is_told_from_one_that_refuses(mosquitto, monkeypatch):
    refusing = mosquitto("allow_anonymous false").address
    assert next(watchdog.broker_answers(refusing, "127.0.0.1")) is True
    assert next(watchdog.server_answers("127.0.0.1", free_port())) is None
    monkeypatch.setattr(watchdog, "ANSWER_WITHIN_S", 0.1)
    monkeypatch.setattr("adrs.messaging.connection.CONNECT_WITHIN_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as stuck:
        address = replace(refusing, port=stuck.getsockname()[1])
        assert next(watchdog.broker_answers(address, "127.0.0.1")) is False
        assert next(watchdog.server_answers("127.0.0.1", address.port)) is False


def test_the_watcher_has_a_pulse_even_without_its_broker(site, stack):
    events, nowhere = [], f"mqtt://127.0.0.1:{free_port()}"
    arguments = "status", "--watch", "--site", str(site.folder), "--broker", nowhere
    part = Part("watcher", arguments, events.append)
    stack.callback(part.stop)
    answers = watchdog.pulse_answers(part)
    assert next(answers) is False
    part.tend(0)
    eventually(lambda: next(answers) and len(events) > 1)
    assert "cannot reach" in events[1]["text"]
    os.kill(part.state.pid, signal.SIGKILL)
    eventually(lambda: next(answers) is False)


@pytest.mark.parametrize(
    ("url", "bind", "parts_use", "listens", "reachable"),
    [
        (None, None, "mqtt://127.0.0.1:1883", "127.0.0.1", False),
        (None, "0.0.0.0", "mqtt://127.0.0.1:1883", "0.0.0.0", False),
        ("mqtts://here.invalid", None, "mqtt://127.0.0.1:8883", "127.0.0.1", False),
        ("mqtts://here.invalid", "0.0.0.0", "mqtts://here.invalid:8883", "0.0.0.0", True),
        ("mqtt://here.invalid", "0.0.0.0", "mqtt://127.0.0.1:1883", "0.0.0.0", True),
        ("mqtts://far.invalid", None, "mqtts://far.invalid:8883", None, None),
        ("mqtt://192.0.2.1", "192.0.2.1", "mqtt://192.0.2.1:1883", "192.0.2.1", True),
        ("mqtt://192.0.2.1", "192.0.2.2", "mqtt://192.0.2.2:1883", "192.0.2.2", False),
    ],
)
def test_which_broker_is_used(url, bind, parts_use, listens, reachable, tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "is_this_computer", lambda host: host != "far.invalid")
    site = make_site(tmp_path, with_broker(url) if url else SITE)
    plan = planning.plan_broker(site, None, bind, None, False)
    assert (plan.address.url, plan.bind) == (parts_use, listens)
    if listens:
        assert (planning.why_boards_cannot_reach(site, listens) is None) == reachable


def test_without_mosquitto_the_embedded_broker_runs(site, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    assert planning.plan_broker(site, None, None, None, False).program == "embedded"


def test_what_cannot_work_is_refused_before_anything_starts(site, monkeypatch):
    with pytest.raises(AdrsError, match="is not an IPv4 address"):
        planning.plan_broker(site, None, "everyone", None, False)
    with pytest.raises(AdrsError, match="secrets/broker-password"):
        planning.plan_broker(site, "mqtt://me:hidden@127.0.0.1", None, None, False)
    monkeypatch.setattr(planning, "_FREE_WITHIN_S", 0)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        plan = planning.plan_broker(site, None, None, taken.getsockname()[1], False)
        with pytest.raises(AdrsError, match="since another program does"):
            Service(site, plan, None, print).run()
    keyless = '[[source]]\nname = "a"\nurl = "http://127.0.0.1:9"\nsecret = "key"'
    make_site(site.folder, SITE + keyless)
    (refusal,) = adrs_json("serve", "--site", site.folder, "--port", "0", status=1)
    assert "key is missing or empty" in refusal["error"]


def test_a_damaged_store_is_moved_away_and_a_newer_one_left_alone(tmp_path, capsys):
    path = tmp_path / "retained.sqlite"
    path.write_bytes(b"not a database" * 100)
    store = RetainedStore(path)
    assert store.load() == []
    assert store.save({"a": (b"alert", 1)})
    assert store.load() == [("a", b"alert", 1)]
    assert path.with_suffix(".damaged").exists()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    assert (store.load(), store.save({"b": (b"x", 1)}), path.read_bytes()) == ([], False, before)
    assert "from a newer ADRS" in capsys.readouterr().out


def test_the_unit_repeats_the_options(tmp_path):
    folder, unit = tmp_path / "100% $ite", tmp_path / "adrs-test.service"
    make_site(folder)
    printed = adrs("serve", "--site", folder, "--bind", "0.0.0.0", "--no-centre", "--unit", unit)
    assert "real boards cannot reach the broker" in printed.stderr
    flags = f'"serve" "--site" "{tmp_path}/100%% $$ite" "--bind=0.0.0.0" "--no-centre"\n'
    assert flags in unit.read_text()
    assert f'ReadWritePaths="{tmp_path}/100%% $ite"\n' in unit.read_text()
    assert not (folder / ".adrs").exists()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_both_units(tmp_path):
    site, own, gateway = (tmp_path / name for name in ("100% $ite", "a.service", "b.service"))
    own.write_text(systemd_unit(make_site(site), ["--bind=0.0.0.0"]))
    shipped = (Path(__file__).parents[2] / "services/adrs-gateway.service").read_text()
    gateway.write_text(shipped.replace("/opt/adrs/bin/adrs", sys.executable))
    verified = subprocess.run(["systemd-analyze", "verify", own, gateway], capture_output=True)
    # A key that it does not know is only a line that names the file.
    assert (verified.returncode, bytes(tmp_path) in verified.stderr) == (0, False), verified.stderr


def test_a_restored_site_without_its_certificate_is_not_given_one_that_boards_refuse(tmp_path):
    site = make_site(tmp_path, with_broker("mqtts://127.0.0.1", 'ca = "ca.pem"'))
    plan = planning.plan_broker(site, None, None, None, False)
    list(planning.prepare_broker(site, plan))
    shutil.rmtree(tmp_path / ".adrs")
    with pytest.raises(AdrsError, match="from a backup"):
        list(planning.prepare_broker(site, plan))
    assert not (planning.broker_folder(site) / "server.pem").exists()
    (tmp_path / "ca.pem").unlink()
    assert "have to be flashed again" in next(planning.prepare_broker(site, plan))


def test_a_certificate_for_an_old_address_is_named_with_a_cure_that_works(tmp_path):
    port, command = free_port(), ("serve", "--site", tmp_path, "--no-centre")
    site = make_site(tmp_path, with_broker(f"mqtts://127.0.0.2:{port}", 'ca = "ca.pem"'))
    list(planning.prepare_broker(site, planning.plan_broker(site, None, None, None, False)))
    site = make_site(tmp_path, with_broker(f"mqtts://127.0.0.1:{port}", 'ca = "ca.pem"'))
    with Staying(*command) as service:
        cure = check_delivery(site, site.broker(), 20).cure
        assert any(each["text"].endswith(cure) for each in service.seen("warning"))
    for path in shlex.split(re.search("delete (.*), restart", cure)[1]):
        os.remove(path)
    with Staying(*command):
        assert admits(site.broker())

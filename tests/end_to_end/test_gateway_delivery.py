"""Cross-checks, outages, several gateways and sites, the heartbeat, and Mosquitto's settings."""

import shlex
import time
from contextlib import closing
from dataclasses import replace

import pytest

from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.resources import MOSQUITTO_TEMPLATE
from adrs.sim.services import free_port
from adrs.site.folder import READER, load_site
from tests.support.agencies import atom, inline, link
from tests.support.alerts import ELSEWHERE, alert, info
from tests.support.brokers import listen
from tests.support.command import adrs, running
from tests.support.gateways import decided, gateway, judged, once, push, push_source
from tests.support.live import ACTED, NORMAL, SILENCED, WEB, eventually
from tests.support.sites import SITE, board, make_site
from tests.support.uptime import let_run
from tools.mosquitto import Mosquitto


@pytest.fixture
def checked(live, agency, webhook):
    """Gives the issuer's site, a push source that is checked against it, and its port."""
    (live.site.secrets.folder / "maintenance-webhook").write_text(webhook.url("/"))
    issuer = agency()

    def checked(when, path="/feed", grace_s=0):
        check = f'{{ when = "{when}", url = "{issuer.url(path)}", grace_s = {grace_s} }}'
        return issuer, *push_source(f"cross_check = {check}")

    return checked


def test_before_holds_an_alert_through_an_outage_a_restart_and_new_settings(live, checked, webhook):
    (issuer, source, port), warning = checked("before"), alert(identifier="a")
    issuer.pages["/feed"] = (503, {}, "")
    with gateway(live, source) as service:
        push(port, warning)
        assert "cannot be read" in service.awaits("waiting")["reason"]
        eventually(lambda: webhook.notices)
    assert (live.settled_states(), decided(service.records(), "sent")) == (NORMAL, [])
    assert live.switched() == []
    issuer.pages |= {"/feed": atom(link("other"), link("a")), "/other": issuer.stall}
    issuer.pages["/a"] = warning.replace("Somewhere", "Worded otherwise")
    with gateway(live, source + '\nhosts = ["added.example"]') as service:
        service.awaits("confirmed")
        eventually(lambda: live.board.states == ACTED)


def test_before_lets_no_forgery_through(live, checked):
    issuer, source, port = checked("before")
    sent, replaced = time.time(), alert(identifier="new", kind="Update", ends=["old"])
    mild = alert(info(severity="Minor"), "mild", sent=sent)
    issuer.pages["/feed"] = atom(inline(mild), inline(replaced))
    with gateway(live, source) as service:
        push(port, alert(identifier="invented"))
        push(port, alert(identifier="mild", sent=sent))
        push(port, alert(identifier="old", sent=sent - 5))
        assert "does not have it" in service.awaits("denied", identifier="invented")["reason"]
        assert "something else" in service.awaits("denied", identifier="mild")["reason"]
        service.awaits("superseded", identifier="old")
        # The source never brings the issuer's Update, which is a warning all the same.
        eventually(lambda: live.board.states == ACTED)
        service.awaits("published", identifier="new")  # the log can be behind the pins
    assert [record["identifier"] for record in decided(service.records(), "sent")] == ["new"]


@pytest.mark.parametrize("form", [inline, link])
def test_before_lets_nothing_through_that_is_listed_with_its_cancel(live, checked, form):
    issuer, source, port = checked("before")
    warning = issuer.pages["/a"] = alert(identifier="a", sent=time.time() - 5)
    issuer.pages["/c"] = alert("", "c", kind="Cancel", ends=["a"])
    entries = [form(issuer.pages[path] if form is inline else path) for path in ("/a", "/c")]
    issuer.pages["/feed"] = atom(*entries)
    with gateway(live, source) as service:
        push(port, warning)
        service.awaits("superseded", identifier="a")
        service.awaits("published", identifier="c")
    assert [record["identifier"] for record in judged(live, 1)] == ["c"]
    assert live.switched() == []


def test_after_lets_no_forgery_silence_a_real_alarm(live, checked):
    issuer, source, port = checked("after")
    ends = {"a": time.time() - 5}
    real = alert(identifier="a", sent=ends["a"])
    issuer.pages["/feed"] = atom(inline(real))

    def in_force():
        return [entry["identifier"] for entry in live.status()["alerts"]]

    with gateway(live, source) as service:
        push(port, real)
        service.awaits("confirmed")
        push(port, alert("", "cancel", kind="Cancel", ends=ends))
        push(port, alert(info(severity="Minor"), "a"))
        push(port, alert(identifier="update", kind="Update", ends=ends))
        service.awaits("withdrawn", identifier="update")
        judged(live, 3)  # the real one, the forged update, and the Cancel of that
        eventually(lambda: len(decided(service.records(), "denied")) == 3 and in_force() == ["a"])
        live.settle()
        assert ("siren", "off") not in live.switched()
        update = alert(identifier="b", kind="Update", ends=ends)
        issuer.pages["/feed"] = atom(inline(update))
        push(port, update)
        eventually(lambda: in_force() == ["b"])
        issuer.pages["/feed"] = (503, {}, "")  # which denies nothing
        push(port, alert("", kind="Cancel", ends=["b"]))
        eventually(lambda: live.board.states == SILENCED)


def test_after_acts_at_once_and_only_a_denial_silences(live, checked, webhook):
    issuer, source, port = checked("after", "/cap/{identifier}")
    issuer.pages["/cap/a%2F1"] = (500, {}, "")
    with gateway(live, source) as service:
        push(port, alert(identifier="a/1"))
        eventually(lambda: issuer.count("/cap/a%2F1") >= 3)
        eventually(lambda: live.board.states == ACTED)
        assert webhook.notices == []
        issuer.pages.clear()
        assert service.awaits("withdrawn")["sites"] == ["test-site"]
        eventually(lambda: live.board.states == SILENCED)
        eventually(lambda: webhook.notices == [("(gateway)", "alert a/1 from s0", False)])


def test_an_issuer_that_lags_or_has_a_broken_entry_denies_nothing(live, checked):
    (issuer, source, port), warning = checked("after", grace_s=600), alert()
    issuer.pages["/feed"] = atom(link("gone"))
    with gateway(live, source) as service:
        push(port, warning)
        assert "HTTP 404" in service.awaits("waiting")["reason"]
        issuer.pages["/feed"] = atom()
        service.awaits("waiting", reason="the issuer's site does not have it, so far")
        issuer.pages["/feed"] = atom(inline(warning))
        service.awaits("confirmed")
    judged(live, 1)
    assert (live.settled_states(), decided(service.records(), "withdrawn")) == (ACTED, [])


def test_after_a_broker_outage_the_urgent_go_first_and_the_cancelled_not_at_all(run, mosquitto):
    broker, (source, port) = mosquitto(), push_source()
    live = run(broker=broker.address, start=False)
    with gateway(live, source) as service:
        broker.close()
        service.awaits("failing", source=broker.address.url)
        for name, document in [
            ("notice", info("Fog", urgency="Future")),
            ("later", info(urgency="Expected")),
            ("cancelled", info()),
            ("now", info()),
        ]:
            push(port, alert(document, name))
            service.awaits("sent", identifier=name)
        push(port, alert("", "cancel", kind="Cancel", ends=["cancelled"]))
        service.awaits("sent", identifier="cancel")
        broker.start()
        service.awaits("dropped", identifier="cancelled")
        service.awaits("published", identifier="notice")
    live.building.start()
    eventually(lambda: len(live.records("alert")) == 4)
    assert {entry["identifier"] for entry in live.status()["alerts"]} == {"notice", "later", "now"}
    published = [record["identifier"] for record in decided(service.records(), "published")]
    assert published == ["now", "later", "cancel", "notice"]


def test_what_one_pass_could_not_publish_goes_out_with_the_next(run, mosquitto, agency):
    broker, site = mosquitto(), agency()
    live, site.pages["/feed"] = run(broker=broker.address), atom(inline(alert()))
    broker.close()
    once(live, "--feed", site.url("/feed"), status=1)
    site.pages["/feed"] = atom()
    broker.start()
    once(live, "--feed", site.url("/feed"))
    eventually(lambda: live.board.states == ACTED)


def test_two_gateways_make_the_boards_act_once(live, tmp_path):
    (first, one), (second, other), warning = push_source(), push_source(), alert()
    with gateway(live, first), gateway(live, second, flags=("--state", tmp_path / "second")):
        assert (
            "--state"
            in adrs("gateway", *live.flags(), "--feed", "http://127.0.0.1:1", status=1).stderr
        )
        push(one, warning)
        eventually(lambda: live.board.states == ACTED)
        live.reset()
        push(other, warning)
        assert "repeat" in live.record("refused")["reason"]
    assert live.board.states == NORMAL


def test_one_gateway_gives_each_site_only_its_own(live, agency, tmp_path):
    site, heard = agency(), []
    for name, text in (
        ("near", SITE),
        ("far", SITE.replace("24.0", "35.0").replace("121.6", "139.0")),
    ):
        (tmp_path / "sites" / name).mkdir(parents=True)
        make_site(tmp_path / "sites" / name, text.replace("test-site", name))
    listen(live.connection, "adrs/+/alerts/#", lambda m: heard.append(m.topic.split("/")[1]))
    update = alert(info(area=ELSEWHERE), "b", kind="Update", ends=["unknown"])
    site.pages["/feed"] = atom(inline(alert(identifier="a")), inline(update))
    records = once(live, "--sites", tmp_path / "sites", "--feed", site.url("/feed"))
    sent = {record["identifier"]: record["sites"] for record in decided(records, "sent")}
    assert sent == {"a": ["test-site", "near"], "b": ["far"]}
    eventually(lambda: sorted(heard) == ["far", "near", "test-site"])


def test_the_heartbeat_gives_the_time_and_its_absence_is_a_fault(run, broker, agency):
    live, site = run(broker=broker, start=False), agency()
    live.building.time.reachable, site.pages["/feed"] = False, atom()
    live.building.start()
    source, flags = f'url = "{site.url("/feed")}"\nevery_s = 0.2', ("--heartbeat-seconds", 1)

    def is_silent():
        return "gateway" in live.status()["faults"]

    with gateway(live, source, flags=flags):
        assert abs(eventually(lambda: live.status()["time"]) - time.time()) < 60
        site.pages.clear()
        eventually(is_silent)
        assert "No alert" not in WEB.get(live.url()).text
        site.pages["/feed"] = atom()
        eventually(lambda: not is_silent())
    live.power_cut()
    eventually(is_silent)
    adrs("gateway", *live.flags(), "--retire")
    eventually(lambda: not is_silent())
    let_run(live, 5)
    assert not is_silent()


def test_a_certificate_for_the_brokers_old_address_is_pointed_out(tmp_path):
    def configure(host):
        settings = f'url = "mqtts://{host}"\nusername = "school"\nca = "ca.pem"\n'
        make_site(tmp_path, f"{SITE}[broker]\n{settings}account_per_board = true\n")
        return adrs("broker", "--site", tmp_path, "--out", tmp_path / "broker").stdout

    assert "Made a certificate" in configure("127.0.0.2")
    assert "will refuse" not in configure("127.0.0.2")
    assert "is for 127.0.0.2, so boards will refuse a broker at 127.0.0.3" in configure("127.0.0.3")


def test_mosquittos_configuration_lets_each_account_do_only_its_own(
    run, mosquitto, stack, tmp_path, agency
):
    port, out, heard = free_port(), tmp_path / "broker", []
    settings = f'url = "mqtts://localhost:{port}"\nusername = "school"\nca = "ca.pem"\n'
    settings += "account_per_board = true"
    text = SITE + board("", "attic") + f'[broker]\n{settings}\n[agent]\ncommand = ["true"]\n'
    site = make_site(tmp_path, text)
    for _ in range(2):
        assert "has to be" not in adrs("broker", "--site", tmp_path, "--out", out).stdout
    stack.enter_context(closing(Mosquitto(tmp_path, f"include_dir {out}", port)))
    live, feed = run(text, site.broker()), agency()
    assert live.status()["online"]
    live.connection.subscribe("adrs/#", lambda message: heard.append(message.payload))
    topics, stolen, overheard = live.topics, site.account("thief"), []
    # Mosquitto takes a client's packets in order, so its answer shows that it has subscribed.
    live.connection.publish(topics.board("nobody", "link"), b"online")
    for address in (
        replace(site.broker(), username=None),
        replace(site.account("attic"), password="x"),
        stolen,
    ):
        with pytest.raises(AdrsError, match="refused"), Connection(address):
            pass
    for holder in ("attic", READER):
        connection = stack.enter_context(Connection(site.account(holder)))
        connection.subscribe("#", lambda message: overheard.append(message.topic))
        for topic in (
            topics.alerts,
            topics.commands,
            topics.board("hall", "status"),
            topics.board("attic", "events"),
        ):
            connection.publish(topic, f"{holder} {topic}".encode())
    adrs("agent", "--site", tmp_path, "--export", tmp_path / "office")
    assert load_site(tmp_path / "office").broker().password == site.account(READER).password
    feed.pages["/a"] = alert()
    with running("agent", "--site", tmp_path / "office") as lines:
        adrs("gateway", "--site", tmp_path, "--feed", feed.url("/a"), "--once")
        eventually(lambda: live.board.states == ACTED and "ran the command" in "".join(lines))
    eventually(lambda: any(b'"kind":"alert"' in payload.replace(b" ", b"") for payload in heard))
    forged = [payload for payload in heard if payload.startswith((b"attic ", b"@reader "))]
    assert forged == [b"attic adrs/test-site/boards/attic/events"]
    assert not any(topic.endswith(("events", "inbox")) for topic in overheard)
    adrs("reset", "--site", tmp_path, "--confirm")
    adrs("update", "--site", tmp_path, "--board", "hall")


def test_the_systemd_unit_starts_the_gateway_with_flags_that_exist(tmp_path):
    unit = MOSQUITTO_TEMPLATE.with_name("adrs-gateway.service").read_text()
    [line] = [line for line in unit.splitlines() if line.startswith("ExecStart=")]
    arguments = [word.replace("/etc", str(tmp_path)) for word in shlex.split(line)[1:]]
    assert "holds no site" in adrs(*arguments, status=1).stderr

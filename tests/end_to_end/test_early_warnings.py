"""An earthquake's updates, from the gateway to the pins."""

import time
from dataclasses import replace
from datetime import timedelta

import pytest

from adrs.eew import Region
from adrs.gateway.channels import gather_channels
from adrs.gateway.service import Gateway
from tests.support.alerts import alert, info
from tests.support.command import adrs_json
from tests.support.earthquakes import (
    FAINT,
    FELT,
    MODERATE,
    SITE,
    STRONG,
    earthquake,
    update,
)
from tests.support.gateways import InProcess, decided
from tests.support.live import ACTED, NORMAL, SILENCED, eventually
from tests.support.readers import in_loop, until
from tests.support.sites import make_site
from tests.support.uptime import let_run

WARNED = {"door": "open", "gas": "open", "siren": "on"}


@pytest.fixture
def live(run):
    return run(SITE)


@pytest.fixture
def gateway(live, stack):
    return stack.enter_context(InProcess(live))


def listed(live):
    return [shown["identifier"] for shown in live.status()["alerts"]]


def received(live, event="quake"):
    return [r["identifier"] for r in live.records("alert") if r["identifier"].startswith(event)]


@pytest.mark.builds
def test_a_warning_grows_within_one_second_weakens_and_is_cancelled(live, gateway):
    quake = earthquake()
    gateway.deliver(update(quake, 1, FAINT))
    gateway.deliver(update(quake, 2, STRONG, status="Exercise"))
    gateway.deliver(update(quake, 9, STRONG, one_station=True))
    assert (received(live), live.settled_states()) == ([], NORMAL)
    for serial, magnitude, states in ((2, FELT, NORMAL), (3, MODERATE, WARNED), (4, STRONG, ACTED)):
        gateway.deliver(update(quake, serial, magnitude))
        assert live.settled_states() == states
    gateway.deliver(update(quake, 5, FAINT))
    assert (listed(live), live.settled_states()) == (["quake-stage-2"], ACTED)
    gateway.deliver(update(quake, 5, cancelled=True))
    assert (listed(live), live.settled_states()) == ([], SILENCED)
    gateway.deliver(update(quake, 6, STRONG, issued=quake.issued + timedelta(seconds=5)))
    assert live.settled_states() == SILENCED
    assert len(received(live)) == 4
    assert live.records("refused") == []


@pytest.mark.builds
def test_a_revision_undoes_neither_a_silencing_nor_a_reset(live, gateway):
    quake = earthquake()

    def revise(serial, magnitude):
        """Its countdown differs, and its rules do not."""
        later = quake.origin_time + timedelta(seconds=3 * serial)
        gateway.deliver(update(quake, serial, magnitude, origin_time=later))
        assert len(received(live)) == serial
        return live.settled_states()

    assert revise(1, MODERATE) == WARNED
    assert revise(2, MODERATE) == WARNED
    let_run(live, 1)  # it first has to see the button up
    live.board.set_button(True)
    let_run(live, 1)
    live.board.set_button(False)
    live.record("silenced")
    assert revise(3, MODERATE) == WARNED | {"siren": "off"}
    assert revise(4, STRONG) == ACTED
    live.reset()
    assert revise(5, STRONG) == NORMAL
    assert listed(live) == ["quake-stage-2"]
    gateway.deliver(update(earthquake("aftershock"), 1, STRONG))
    assert live.settled_states() == ACTED


def test_two_earthquakes_at_once_are_cancelled_apart(live, gateway):
    first, second = earthquake("first"), earthquake("second")
    gateway.deliver(update(first, 7, MODERATE), update(second, 1, STRONG))
    gateway.deliver(update(second, 1, cancelled=True))
    assert (listed(live), live.settled_states()) == (["first-stage-1"], ACTED)
    gateway.deliver(update(first, 7, cancelled=True))
    assert live.settled_states() == SILENCED


def test_a_late_serial_does_nothing_even_after_a_restart(live, gateway):
    quake, other = earthquake(), earthquake("other")
    gateway.deliver(update(quake, 3, FAINT), update(other, 1, cancelled=True))
    gateway.deliver(update(quake, 2, STRONG))
    gateway.stop()
    gateway.start()
    gateway.deliver(update(quake, 1, STRONG), update(other, 1, STRONG))
    assert live.settled_states() == NORMAL
    # The public warning has serials of its own.
    gateway.deliver(update(quake, 1, MODERATE, series="warning"))
    assert live.settled_states() == WARNED
    gateway.stop()
    gateway.start()
    gateway.deliver(update(quake, 4, MODERATE))
    gateway.deliver(update(quake, 4, cancelled=True))
    assert received(live) == ["quake-stage-1", "quake-cancel"]
    assert live.settled_states() == WARNED | {"siren": "off"}


def test_a_rule_that_is_met_later_does_not_end_another(live, gateway):
    quake = earthquake()
    dummy = {"hypocentre": None, "origin_time": None, "assumed_hypocentre": True}
    gateway.deliver(update(quake, 1, regions=(Region("Here", "Severe", 5, "390"),), **dummy))
    assert live.settled_states() == ACTED
    gateway.deliver(update(quake, 2, MODERATE))
    assert listed(live) == ["quake-stage-1", "quake-stage-2"]
    gateway.deliver(update(quake, 2, cancelled=True))
    assert (listed(live), live.settled_states()) == ([], SILENCED)


@pytest.mark.builds("full")
def test_a_flood_of_updates_costs_a_board_few_and_ends_on_the_newest(live, gateway):
    gateway.deliver(alert(info("Tsunami"), "wave"))
    quake = earthquake()
    for serial in range(1, 101):
        nearer = replace(quake.hypocentre, latitude=24.9 - serial / 250)
        gateway.submit(update(quake, serial, STRONG + serial % 2 / 2, hypocentre=nearer))
    gateway.deliver()
    assert 2 <= len(received(live)) <= 8
    assert live.records("refused") == []
    assert listed(live) == ["wave", "quake-stage-2"]
    shaking = live.status()["alerts"][-1]["shaking"]
    newest = live.judge(update(quake, 100, STRONG, hypocentre=nearer)).entry()["shaking"]
    assert shaking["class"] == newest["class"]
    assert abs(shaking["s_wave_at"] - newest["s_wave_at"]) <= 2


def test_of_a_backlog_only_the_newest_is_sent(live, gateway):
    quake = earthquake()
    magnitudes = (FELT, STRONG, MODERATE)
    gateway.deliver(*(update(quake, n, magnitude) for n, magnitude in enumerate(magnitudes, 1)))
    assert (received(live), live.settled_states()) == (["quake-stage-1"], WARNED)


def test_what_the_broker_had_not_taken_is_sent_after_a_restart(live, gateway):
    quake = earthquake()
    gateway.line.publisher.close()
    gateway.submit(update(quake, 1, STRONG))
    eventually(lambda: decided(gateway.records, "sent"))
    gateway.submit(update(quake, 2, STRONG))
    eventually(lambda: decided(gateway.records, "skipped"))
    gateway.stop()
    gateway.start()
    eventually(lambda: live.board.states == ACTED)


@pytest.mark.builds("compact")
def test_send_keeps_the_alarm_through_a_weaker_update_until_the_cancel(live):
    quake = earthquake()
    quake = replace(quake, issued=quake.issued - timedelta(days=9))
    quake = replace(quake, origin_time=quake.issued)
    path = live.site.folder / "update.xml"
    for document, states in (
        (update(quake, 1, STRONG), ACTED),
        (update(quake, 2, FAINT), ACTED),
        (update(quake, 2, cancelled=True), SILENCED),
    ):
        path.write_text(document)
        adrs_json("alert", "send", path, *live.flags(), "--now", "--confirm")
        assert live.settled_states() == states
        second = int(time.time())  # --now dates each by the clock, in whole seconds
        eventually(lambda second=second: time.time() >= second + 1)


@in_loop
async def test_two_relays_reach_each_site_once_and_the_nearest_first(tmp_path, live):
    latitudes = {"far": 24.0, "nearest": 24.8, "out-of-reach": 10.0, "near": 24.4}
    sites = [
        make_site(tmp_path / name, SITE.replace("test-site", name).replace("24.0", str(latitude)))
        for name, latitude in latitudes.items()
    ]
    heard, records = [], []
    live.connection.subscribe("adrs/+/alerts/+", lambda m: heard.append(m.topic.split("/")[1]))
    feeds = ["http://127.0.0.1/never-read", "http://127.0.0.1/nor-this"]
    channels = list(gather_channels(sites, [], feeds).values())
    url, quake = live.building.broker.url, earthquake()
    async with Gateway(sites, channels, url, tmp_path, records.append) as service:
        for (_, relay), place in zip(service._readers, ("As one says", "As another"), strict=True):
            await relay.submit([update(quake, 1, STRONG, place=place).encode()])
            await until(lambda relay=relay: not relay.is_busy())
        await until(lambda: len(heard) >= 3 and len(decided(records, "skipped")) == 3)
    assert heard == ["nearest", "near", "far"]
    assert [r["count"] for r in decided(records, "published")] == [3]

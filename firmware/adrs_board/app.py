"""Wires the firmware together. Nothing imports this but main.py."""

import asyncio
import gc
import time

from adrs_board.alerts.active import ActiveAlerts
from adrs_board.alerts.envelope import Keyring
from adrs_board.alerts.intake import Intake
from adrs_board.alerts.ledger import Ledger
from adrs_board.clock import Clock
from adrs_board.controller import Controller
from adrs_board.events import EventLog
from adrs_board.hardware.pins import Input, Relay, Voltage
from adrs_board.hardware.radio import Radio
from adrs_board.hardware.rtc import Rtc
from adrs_board.health import Supervisor, progress
from adrs_board.messages.shelf import Shelf
from adrs_board.messages.upkeep import keep_copies
from adrs_board.outputs.bank import Bank
from adrs_board.outputs.button import Button
from adrs_board.outputs.output import Output
from adrs_board.overlays import Overlay
from adrs_board.parts import Parts
from adrs_board.peers.mesh import Mesh
from adrs_board.peers.relay import AlertRelay
from adrs_board.power import Power
from adrs_board.pressure.gauge import Gauge
from adrs_board.settings import load_settings
from adrs_board.turns import Turns
from adrs_board.uplink.link import Link
from adrs_board.web.listener import Listener
from adrs_board.web.names import answer_names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.startup import Startup

_STEP_MS = 20
_BEACON_EVERY_S = 2
_REPORT_EVERY_S = 60


def _load_reader(parts: Parts) -> "Any":
    from adrs_board.alerts.rules import Policy

    # Read after the import, its words are the code's own strings and take no more memory.
    return Policy(load_settings("policy", parts.log.fault))


def _load_server(parts: Parts) -> "Any":
    from adrs_board.web.server import Server

    return Server(parts)


def _load_messages(parts: Parts) -> "Any":
    from adrs_board.messages.copies import Copies

    return Copies(parts)


def _load_portal(parts: Parts) -> "Any":
    from adrs_board.web.portal import Portal

    return Portal(parts)


def _load_responder(parts: Parts) -> "Any":
    from adrs_board.web.responder import Responder

    return Responder(parts)


def _report(parts: Parts) -> None:
    from adrs_board.status import publish_status

    publish_status(parts)


def _chores(parts: Parts) -> None:
    parts.relay.step()
    parts.log.write_out()
    now_s, shelf = parts.supervisor.uptime_s, parts.shelf
    if parts.turns.alert_first():
        return
    unsent = shelf.rows > 1 and shelf.forwarded < shelf.end  # the first row is the heading's
    try:
        if now_s >= parts.gauge.due_s:
            parts.gauge.due_s = now_s + 1
            from adrs_board.pressure.sharing import share_readings

            share_readings(parts)
        elif unsent and parts.link.online and now_s >= shelf.forward_at_s:
            shelf.forward_at_s = now_s + 1
            from adrs_board.uplink.forwarding import send_batch

            send_batch(parts)
    except (MemoryError, OSError):
        pass  # phones have the heap, or the link is failing, and both are tried again


async def _for_a_second(step: "Any", owner: "Any") -> None:
    began = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began) < 1000:
        step(owner)
        await asyncio.sleep_ms(_STEP_MS)


async def _run_outputs(controller: Controller) -> None:
    while True:
        await _for_a_second(Controller.step_outputs, controller)
        controller.each_second()
        progress()


async def _keep_house(parts: Parts, listener: Listener) -> None:
    log, supervisor = parts.log, parts.supervisor
    while True:
        if not supervisor.uptime_s % _BEACON_EVERY_S:
            parts.power.measure()
            parts.radio.saving = parts.power.low
            log.fault("battery", parts.power.problem())
            log.fault("mains", "it has failed" if parts.power.lost_mains() else None)
            parts.mesh.announce()
            parts.relay.offer()
        await _for_a_second(_chores, parts)
        progress()
        supervisor.each_second()
        if parts.trial_s and supervisor.uptime_s >= parts.trial_s:
            supervisor.give_up("the update was not confirmed in time")
        if parts.heartbeat_s and parts.link.online:  # offline, it is not the gateway's fault
            parts.heartbeat_s -= 1
            if not parts.heartbeat_s:
                log.fault("gateway", "it is silent, or all its sources are")
        listener.hang_up()
        parts.turns.each_second()
        log.news = log.news or not supervisor.uptime_s % _REPORT_EVERY_S
        if log.news and parts.link.online and not parts.turns.alert_first():
            _report(parts)


def _assemble(startup: "Startup", feed_watchdog: "Any") -> Turns:
    from adrs_board.arrival import note_boot, open_store

    config, parts = startup.config, Parts()
    log = parts.log = startup.bank.log = EventLog()
    clock = parts.clock = log.clock = Clock(
        Rtc(), startup.state.get("signed_ms", config["built_ms"])
    )
    parts.about, parts.bank, parts.shelf = config["board"], startup.bank, Shelf()
    parts.posts, parts.wrong_tokens = bytearray(256), bytearray(256)
    note_boot(parts, startup)
    network = load_settings("network", log.fault)
    parts.about["url"] = network["url"] or "http://" + config["hotspot"]["address"] + "/"
    button = config["button"] and Button(Input(config["button"]))
    parts.controller = Controller(startup, clock, log, button)
    parts.bank.drive(())  # finishes a delay or a pulse that the reset interrupted
    parts.power = Power(config["full_j"], config["battery"])
    parts.gauge = Gauge(config["pressure"])
    parts.messages = Overlay(_load_messages, parts)
    parts.portal = Overlay(_load_portal, parts)
    parts.responder = Overlay(_load_responder, parts)
    parts.radio = Radio(network["wifi"], config["hotspot"])
    parts.mesh = Mesh(parts, network["radio_key"])
    listener = Listener(Overlay(_load_server, parts))
    parts.turns = Turns(Overlay(_load_reader, parts), listener)
    parts.supervisor = Supervisor(feed_watchdog, log, listener.hang_up_all)
    parts.intake, parts.relay = Intake(config, parts), AlertRelay(parts)
    parts.link = Link(parts, network["broker"], config["ntp"])
    log.listener = parts.link.report
    jobs: tuple[Any, ...] = (
        (_run_outputs, parts.controller),
        (_keep_house, parts, listener),
        (parts.link.stay_connected,),
        (listener.accept, "0.0.0.0", 80),
        (answer_names, config["hotspot"]["address"]),
        (parts.mesh.listen,),
        (keep_copies, parts),
    )
    open_store(parts)
    for job in jobs:
        asyncio.create_task(parts.supervisor.keep_running(*job))
    startup.config.clear()  # each part has taken what it needs
    startup.state.clear()
    startup.stored.clear()
    # No more of these are ever made, so the code that built them is only taking up memory.
    once: Any = (
        ActiveAlerts, AlertRelay, Bank, Button, Clock, Controller, EventLog, Gauge, Input, Intake,
        Keyring, Ledger, Link, Listener, Mesh, Output, Overlay, Power, Radio, Relay, Rtc, Shelf,
        Supervisor, Turns, Voltage, type(startup),
    )  # fmt: skip
    for kind in once:
        kind.__init__ = None  # `del` would leave it in its slot
    return parts.turns


def run(startup: "Startup", feed_watchdog: "Any") -> None:
    global _assemble
    turns = _assemble(startup, feed_watchdog)
    del _assemble
    gc.collect()
    turns.prepare()
    asyncio.get_event_loop().run_forever()

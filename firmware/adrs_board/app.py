"""Wires the firmware together. Nothing imports this but main.py."""

import asyncio
import gc
import sys

from adrs_board import VERSION
from adrs_board.alerts.intake import Intake
from adrs_board.clock import Clock
from adrs_board.controller import Controller
from adrs_board.events import EventLog
from adrs_board.hardware.pins import Input
from adrs_board.hardware.radio import Radio
from adrs_board.hardware.rtc import Rtc
from adrs_board.messages.shelf import Shelf
from adrs_board.messages.upkeep import keep_copies
from adrs_board.outputs.button import Button
from adrs_board.overlays import Overlay
from adrs_board.parts import Parts
from adrs_board.peers.mesh import Mesh
from adrs_board.power import Power
from adrs_board.settings import load_settings
from adrs_board.turns import Turns
from adrs_board.uplink.link import Link
from adrs_board.uplink.timesync import keep_time
from adrs_board.web.listener import Listener
from adrs_board.web.names import answer_names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.startup import Startup

_SPARE = "its file is damaged, so the spare copy is in use"
_STEP_MS = 20
_BEACON_EVERY_S = 2


def _load_reader(parts: Parts) -> "Any":
    from adrs_board.alerts.rules import Policy

    # Read after the import, its words are the code's own strings and take no more memory.
    settings = load_settings("policy")
    parts.log.fault("policy", _SPARE if settings["spare"] else None)
    return Policy(settings)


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


async def _supervise(log: EventLog, job: "Callable[..., Any]", *arguments: "Any") -> None:
    while True:
        try:
            await job(*arguments)
        except Exception as error:
            sys.print_exception(error)
            log.record("restarted", {"task": job.__name__, "reason": repr(error)}, True)
        await asyncio.sleep(1)


async def _run_outputs(controller: Controller, button: "Button | None") -> None:
    while True:
        for _ in range(1000 // _STEP_MS):
            await asyncio.sleep_ms(_STEP_MS)
            controller.step_outputs(button)
        controller.each_second()


async def _keep_house(parts: Parts, radio: Radio, listener: Listener, turns: Turns) -> None:
    if parts.shelf.identity:
        turns.prepare()
    while True:
        parts.power.measure()
        radio.saving = parts.power.low
        parts.log.fault("battery", parts.power.problem())
        parts.mesh.announce()
        for _ in range(_BEACON_EVERY_S):
            await asyncio.sleep(1)
            listener.hang_up()
            turns.each_second()


def _start_tasks(startup: "Startup") -> None:
    config, parts = startup.config, Parts()
    log = parts.log = startup.bank.log = EventLog()
    clock = parts.clock = Clock(Rtc(), startup.state.get("signed_ms", config["built_ms"]))
    log.now = lambda: clock.now() if clock.is_set() else None
    log.record("boot", {"firmware": VERSION})
    log.fault("config", _SPARE if config["spare"] else None)
    if startup.state_lost:
        log.fault("state", "the stored state was unreadable, so gas and power are off until reset")
    parts.about, parts.bank, parts.shelf = config["board"], startup.bank, Shelf()
    parts.posts, parts.wrong_tokens = bytearray(256), bytearray(256)
    parts.controller = Controller(startup, clock, log)
    parts.bank.drive(())  # finishes a delay or a pulse that the reset interrupted
    parts.power = Power(config["full_j"], config["battery"])
    parts.messages = Overlay(_load_messages, parts)
    parts.portal = Overlay(_load_portal, parts)
    parts.responder = Overlay(_load_responder, parts)
    radio = Radio(config["wifi"])
    parts.mesh = Mesh(parts, radio, config["radio_key"])
    listener = Listener(Overlay(_load_server, parts))
    turns = Turns(Overlay(_load_reader, parts), listener, parts)
    parts.link = Link(config, radio, Intake(config, parts, turns), log)
    log.listener = parts.link.report
    clock_tried = asyncio.Event()
    jobs: tuple[Any, ...] = (
        (_run_outputs, parts.controller, config["button"] and Button(Input(config["button"]))),
        (radio.stay_joined,),
        (listener.accept,),
        (answer_names, config["wifi"]["address"]),
        (keep_copies, parts),
        (parts.mesh.listen,),
        (_keep_house, parts, radio, listener, turns),
        (log.write_out,),
        (keep_time, config["ntp"], radio, clock, clock_tried),
        (parts.link.stay_connected, clock_tried),
    )
    for job in jobs:
        asyncio.create_task(_supervise(log, *job))


def run(startup: "Startup", watchdog: "Any") -> None:
    global _start_tasks
    _start_tasks(startup)
    del _start_tasks
    startup.config.clear()  # each part has taken what it needs
    startup.state.clear()
    startup.stored.clear()
    # There is one of each for good, so the code that built them is only taking up memory.
    once: Any = (Clock, Controller, EventLog, Intake, Link, Mesh, Power, Radio, Rtc, type(startup))
    for kind in once:
        del kind.__init__
    gc.collect()
    asyncio.get_event_loop().run_forever()

"""Wires the firmware together. Nothing imports this but main.py."""

import asyncio
import gc
import json
import sys

from adrs_board import VERSION
from adrs_board.alerts.intake import Intake
from adrs_board.clock import Clock
from adrs_board.controller import Controller
from adrs_board.events import EventLog
from adrs_board.hardware.pins import Input
from adrs_board.hardware.radio import Radio
from adrs_board.hardware.rtc import Rtc
from adrs_board.outputs.button import RESET, SILENCE, Button
from adrs_board.overlays import Overlay
from adrs_board.uplink.link import Link
from adrs_board.uplink.timesync import keep_time
from adrs_board.web.listener import Listener

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.alerts.rules import Policy
    from adrs_board.startup import Startup
    from adrs_board.web.server import Server

_STEP_MS = 20


async def _supervise(
    log: EventLog, name: str, job: "Callable[..., Any]", *arguments: "Any"
) -> None:
    while True:
        try:
            await job(*arguments)
        except Exception as error:
            sys.print_exception(error)
            log.record("restarted", {"task": name, "reason": repr(error)}, True)
        await asyncio.sleep(1)


async def _run_outputs(controller: Controller, button: "Button | None") -> None:
    alerts_acted = controller.alerts_acted
    while True:
        for _ in range(1000 // _STEP_MS):
            await asyncio.sleep_ms(_STEP_MS)
            controller.step_outputs()
            if button is None:
                continue
            if alerts_acted != controller.alerts_acted:
                alerts_acted = controller.alerts_acted
                button.disarm()  # a press that began before this alert was not meant for it
            press = button.poll()
            if press == RESET:
                controller.reset("button")
            elif press == SILENCE:
                controller.silence()
        controller.each_second()


def _load_reader() -> "Policy":
    from adrs_board.alerts.rules import Policy

    # Read after the import, its words are the code's own strings and take no more memory.
    with open("policy.json") as file:
        return Policy(json.loads(file.read()))


def _start_tasks(startup: "Startup") -> None:
    config, bank = startup.config, startup.bank
    log = bank.log = EventLog()
    clock = Clock(Rtc(), startup.state.get("signed_ms", config["built_ms"]))
    log.now = lambda: clock.now() if clock.is_set() else None
    log.record("boot", {"firmware": VERSION})
    if startup.state_lost:
        log.fault("state", "the stored state was unreadable, so gas and power are off until reset")
    controller = Controller(startup, clock, log)
    bank.drive(())  # finishes a delay or a pulse that the reset interrupted
    radio = Radio(config["wifi"])

    def start(name: str, job: "Callable[..., Any]", *arguments: "Any") -> None:
        asyncio.create_task(_supervise(log, name, job, *arguments))

    reader = Overlay(_load_reader)
    intake = Intake(config, reader, controller, log)
    link = Link(config, radio, intake, log)
    log.listener = link.report
    about = {key: config[key] for key in ("board", "site", "token_sha256")}

    def load_web() -> "Server":
        from adrs_board.web.server import Server
        from adrs_board.web.status import add_status_routes

        server = Server()
        add_status_routes(server, about, bank, controller, link, clock, log)
        return server

    web = Overlay(load_web)
    web.rival, reader.rival = reader, web
    listener = Listener(web)
    intake.make_room = listener.hang_up
    button = Button(Input(config["button"])) if config["button"] else None
    clock_tried = asyncio.Event()
    start("outputs", _run_outputs, controller, button)
    start("radio", radio.run)
    start("web", listener.run)
    start("log", log.run)
    start("time", keep_time, config["ntp"], radio, clock, clock_tried)
    start("link", link.run, clock_tried)


def run(startup: "Startup") -> None:
    _start_tasks(startup)
    startup.config.clear()  # each part has taken what it needs
    startup.state.clear()
    startup.stored.clear()
    gc.collect()
    asyncio.get_event_loop().run_forever()

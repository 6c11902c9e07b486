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
from adrs_board.outputs.button import RESET, SILENCE, Button
from adrs_board.uplink.link import Link
from adrs_board.uplink.timesync import keep_time
from adrs_board.web.server import Server
from adrs_board.web.status import add_status_routes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.startup import Startup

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


def _start_tasks(startup: "Startup") -> None:
    config, stored, bank = startup.config, startup.stored, startup.bank
    log = bank.log = EventLog()
    clock = Clock(Rtc(), stored.get("signed_ms", config["built_ms"]))
    log.now = lambda: clock.now() if clock.is_set() else None
    log.record("boot", {"firmware": VERSION})
    if startup.state_lost:
        log.fault("state", "the stored state was unreadable, so gas and power are off until reset")
    controller = Controller(config["board"]["id"], startup.record, stored, bank, clock, log)
    bank.drive(())  # finishes a delay or a pulse that the reset interrupted
    radio = Radio(config["wifi"])

    def start(name: str, job: "Callable[..., Any]", *arguments: "Any") -> None:
        asyncio.create_task(_supervise(log, name, job, *arguments))

    link = Link(config, radio, Intake(config, controller, log), log)
    log.listener = link.report
    server = Server()
    add_status_routes(server, config, bank, controller, link, clock, log)
    button = Button(Input(config["button"])) if config["button"] else None
    clock_tried = asyncio.Event()
    start("outputs", _run_outputs, controller, button)
    start("radio", radio.run)
    start("web", server.serve)
    start("log", log.run)
    start("time", keep_time, config["ntp"], radio, clock, clock_tried)
    start("link", link.run, clock_tried)


def run(startup: "Startup") -> None:
    _start_tasks(startup)
    startup.config.clear()  # each part has taken what it needs
    startup.stored.clear()
    gc.collect()
    asyncio.get_event_loop().run_forever()

"""Ten times a second: read the sensor, ask the other boards, act, and only then record."""

import asyncio
import time

from adrs_board.shaking.health import TILTED
from adrs_board.shaking.motion import BLOCKS_PER_S
from adrs_board.shaking.rules import FeltRules
from adrs_board.supervisor import progress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.controller import Controller
    from adrs_board.events import EventLog
    from adrs_board.priority import AlertPriority
    from adrs_board.shaking.agreement import Agreement
    from adrs_board.shaking.archive import Archive
    from adrs_board.shaking.recorder import Recorder
    from adrs_board.shaking.response import Response
    from adrs_board.shaking.sampler import Sampler

_POLL_MS = 1000 // BLOCKS_PER_S
_LEAST_PAUSE_MS = 20  # for the other tasks


class Monitor:
    """A board without a sensor has neither a sampler nor a recorder."""

    def __init__(
        self,
        config: "dict[str, Any]",
        sampler: "Sampler | None",
        recorder: "Recorder | None",
        archive: "Archive",
        agreement: "Agreement",
        response: "Response",
        controller: "Controller",
        priority: "AlertPriority",
        log: "EventLog",
    ) -> None:
        self._config = config
        self._sampler = sampler
        self._recorder = recorder
        self._archive = archive
        self._agreement = agreement
        self._response = response
        self._controller = controller
        self._priority = priority
        self._log = log
        self._rules = FeltRules(config["rules"])
        self._resets = controller.resets
        if sampler:
            sampler.health.mounting = archive.mounting

    async def feel_shaking(self) -> None:
        while True:
            progress()
            began = time.ticks_ms()
            self.poll()
            await asyncio.sleep_ms(self.pause_ms(time.ticks_diff(time.ticks_ms(), began)))

    def pause_ms(self, taken_ms: int) -> int:
        """The FIFO has also been filling while the last poll waited for the flash."""
        if self._sampler and self._sampler.behind:
            return 0
        return max(_LEAST_PAUSE_MS, _POLL_MS - taken_ms)

    def poll(self) -> None:
        sampler, recorder, agreement = self._sampler, self._recorder, self._agreement
        if self._resets != self._controller.resets:
            self._start_afresh()
        self._response.follow_clock()
        felt, moved = None, 0.0
        if sampler:
            sampler.poll()
            problem = sampler.problem()
            self._log.fault("accelerometer", problem)
            if not problem:
                felt, moved = sampler.detector.felt, sampler.detector.moved
        strongest = self._archive.strongest
        doubted = not strongest.get("confirmed", True)
        agreement.update(time.ticks_ms(), felt, moved, strongest.get("intensity", 0), doubted)
        acted = self._decide(felt is not None)
        self._log.fault("shaking", agreement.problem(bool(sampler)))
        if agreement.news:
            agreement.news, self._log.news = False, True
        if sampler and recorder:
            self._record(sampler, recorder, acted)

    def _start_afresh(self) -> None:
        """After a person's reset, shaking that goes on acts again, and shaking that is over not."""
        self._resets = self._controller.resets
        self._rules.make_ready()
        self._agreement.forget()
        if self._sampler:
            self._sampler.detector.begin_bout()
            if self._sampler.health.problem == TILTED:
                self._sampler.health.mounting = None

    def _decide(self, trusted: bool) -> bool:
        """True if it has acted."""
        agreement = self._agreement
        intensity, basis = agreement.confirmed, "alone" if agreement.alone else "agreed"
        if self._config["follows"] and not trusted:
            intensity, basis = agreement.confirmed_by_others(), "followed"
        rules = self._rules.newly_met(intensity)
        if rules:
            self._response.act(rules, intensity, basis)
        return bool(rules)

    def _record(self, sampler: "Sampler", recorder: "Recorder", acted: bool) -> None:
        recorder.watch(sampler.detector, self._agreement.confirmed)
        if self._archive.mounting is not sampler.health.mounting:
            self._archive.mounting, recorder.unsaved = sampler.health.mounting, True
        if acted:
            recorder.hurry()  # in the next poll, since this one has waited for the flash already
        elif not (sampler.behind or self._priority.others_wait()):
            recorder.write()

    def status(self) -> "dict[str, Any]":
        sampler, strongest = self._sampler, self._archive.strongest
        status = {key: strongest.get(key) for key in ("intensity", "pga_gal", "time", "confirmed")}
        status["sensor"] = self._config["sensor"]["part"] if sampler else None
        status["trusted"] = bool(sampler and not sampler.problem())
        status["overruns"] = sampler.overruns if sampler else 0
        status["recordings"] = [summary["number"] for summary in self._archive.recordings]
        status["others"] = {
            report.board: {
                "floor": report.floor,
                "intensity": report.recorded or None,
                "confirmed": not report.doubted if report.recorded else None,
            }
            for report in self._agreement.reports()
            if report.sensing or report.recorded
        }
        return {"shaking": status}

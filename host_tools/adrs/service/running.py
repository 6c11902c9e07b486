"""A site's service: which parts it has, their order, and who is told when one fails."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from adrs.errors import AdrsError
from adrs.gateway.channels import gather_channels
from adrs.messaging.connection import Connection
from adrs.operating.webhook import WEBHOOK
from adrs.service import watchdog
from adrs.service.broker import (
    BrokerPlan,
    broker_folder,
    certificate_cure,
    prepare_broker,
    require_free_port,
    why_boards_cannot_reach,
)
from adrs.service.notifying import keep_notifying, site_webhook
from adrs.service.state import ServiceState, service_digest, sole_service
from adrs.service.supervisor import Event, Part
from adrs.site.deafness import deafness
from adrs.site.folder import Site
from adrs.site.served import STATE_FILE

_TEND_EVERY_S = 0.1
_BROKER_WITHIN_S = 30
_MOST_UNSHOWN = 10_000


@dataclass(frozen=True)
class CentrePlan:
    bind: str
    port: int


def _commands(
    site: Site, broker: BrokerPlan, centre: CentrePlan | None
) -> Iterator[tuple[str, list[str]]]:
    """Each part's name, and its arguments for `adrs.service.part`."""
    address, folder = broker.address, broker_folder(site)
    if broker.mosquitto:
        yield "broker", ["program", broker.mosquitto, "-c", str(folder / "mosquitto.conf")]
    elif broker.bind:
        scheme = address.url.partition(":")[0]
        yield "broker", ["embedded", str(folder), broker.bind, str(address.port), scheme]
    common = ["--site", str(site.folder.resolve()), "--broker", address.url]
    if site.file.source:
        yield "gateway", ["gateway", *common]
    yield "watcher", ["status", "--watch", *common]
    if centre:
        yield "centre", ["centre", *common, "--bind", centre.bind, "--port", str(centre.port)]


class Service:
    def __init__(
        self,
        site: Site,
        broker: BrokerPlan,
        centre: CentrePlan | None,
        show: Callable[[Event], None],
    ) -> None:
        self._site, self._broker, self._centre, self._show = site, broker, centre, show
        site.secrets.signing_key()  # what would fail at every restart fails here, once
        if site.file.source:
            gather_channels([site], [], [])
        self._webhook = site_webhook(site)
        self._parts = [Part(*command, self._tell) for command in _commands(site, broker, centre)]
        self._state = ServiceState(
            broker=broker.address.url,
            program=broker.program,
            bind=broker.bind,
            settings=service_digest(site),
        )
        self._state.parts = {part.name: part.state for part in self._parts}
        self._saved: ServiceState | None = None
        # Through a queue, since a reader who stops reading must not hold up the broker.
        self._unshown: queue.Queue[Event] = queue.Queue(_MOST_UNSHOWN)

    def run(self) -> None:
        """Until it is interrupted. Its parts then stop, the broker last."""
        threading.Thread(target=self._keep_showing, daemon=True).start()
        with sole_service(self._site), ExitStack() as stack:
            stack.callback(self._finish_showing)
            self._prepare()
            stack.callback(self._save)
            for part in self._parts:
                stack.callback(part.stop)
            if self._webhook:
                arguments = self._webhook, self._site.id, self._parts, self._warn
                threading.Thread(target=keep_notifying, args=arguments, daemon=True).start()
            if self._broker.bind:
                self._await_broker()
            self._tend(self._parts)
            stack.callback(self._start_watchdog().set)
            pids = {part.name: part.state.pid for part in self._parts}
            facts = {"site": self._site.id, "broker": self._state.broker, "parts": pids}
            self._tell({"event": "ready", "program": self._state.program} | facts)
            while True:
                time.sleep(_TEND_EVERY_S)
                self._tend(self._parts)

    def _prepare(self) -> None:
        warnings = [str(finding) for finding in deafness(self._site.file) if finding.deaf]
        if self._broker.bind:
            require_free_port(self._broker)
            warnings += prepare_broker(self._site, self._broker)
            if unreachable := why_boards_cannot_reach(self._site, self._broker.bind):
                warnings.append(". ".join(unreachable))
        if not self._webhook:
            path = self._site.secrets.folder / WEBHOOK
            warnings.append(f"nobody is told of faults. Put a webhook's address in {path}.")
        for text in warnings:
            self._warn(text)

    def _await_broker(self) -> None:
        """So that the other parts do not begin by reporting it as failed."""
        deadline = time.monotonic() + _BROKER_WITHIN_S
        while True:
            self._tend(self._parts[:1])
            try:
                with Connection(self._site.broker(self._state.broker)):
                    return
            except AdrsError as error:
                if cure := certificate_cure(self._site, error):
                    self._warn(f"{str(error).partition('. ')[0]}. {cure}")
                    return
                if time.monotonic() > deadline:
                    self._warn(str(error))
                    return
            time.sleep(_TEND_EVERY_S)

    def _start_watchdog(self) -> threading.Event:
        """Gives the event that stops it."""
        stopped = threading.Event()
        for part in self._parts:
            arguments = part, self._answers(part), stopped
            threading.Thread(target=watchdog.watch, args=arguments, daemon=True).start()
        return stopped

    def _answers(self, part: Part) -> watchdog.Answers:
        address = self._site.broker(self._state.broker)
        if part.name == "broker" and self._broker.bind:
            return watchdog.broker_answers(address, self._broker.bind)
        if part.name == "gateway":
            return watchdog.gateway_answers(self._site, address)
        if part.name == "centre" and self._centre:
            return watchdog.server_answers(self._centre.bind, self._centre.port)
        return watchdog.pulse_answers(part)

    def _tend(self, parts: list[Part]) -> None:
        for part in parts:
            part.tend(time.monotonic())
        self._save()

    def _save(self) -> None:
        if self._state != self._saved:
            self._saved = self._state.model_copy(deep=True)
            try:
                self._state.save(self._site.folder / STATE_FILE)
            except OSError as error:  # a full disk must not keep alerts away
                self._warn(f"{STATE_FILE} cannot be written: {error.strerror}")

    def _warn(self, text: str) -> None:
        self._tell({"event": "warning", "text": text})

    def _tell(self, event: Event) -> None:
        with suppress(queue.Full):
            self._unshown.put_nowait(event)

    def _keep_showing(self) -> None:
        while True:
            with suppress(OSError):  # the parts go on when whoever was reading has left
                self._show(self._unshown.get())
            self._unshown.task_done()

    def _finish_showing(self) -> None:
        deadline = time.monotonic() + 1
        while self._unshown.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)

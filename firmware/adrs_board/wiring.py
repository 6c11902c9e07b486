"""Makes each part of the firmware, and gives it the parts that it uses. Both builds start here."""

import asyncio

from adrs_board.alerts.active import WAITING, ActiveAlerts
from adrs_board.alerts.backlog import HOLD_AT_BOOT_S, Backlog
from adrs_board.alerts.envelope import Keyring
from adrs_board.alerts.ledger import Ledger
from adrs_board.boot_report import discard_leftovers, report_boot, trial_seconds
from adrs_board.commands.drill import Drill
from adrs_board.commands.gateway_watch import GatewayWatch
from adrs_board.commands.handler import CommandHandler
from adrs_board.commands.radio_reset import RadioReset
from adrs_board.commands.update import Updater
from adrs_board.controller import Controller
from adrs_board.endings import Endings
from adrs_board.hardware.chip import reset_cause, restart
from adrs_board.hardware.pins import Input
from adrs_board.hardware.radio import Radio
from adrs_board.hardware.station import Station
from adrs_board.housekeeping import Housekeeping, run_outputs
from adrs_board.identity import Identity
from adrs_board.incident_keeper import IncidentKeeper
from adrs_board.intake import Intake
from adrs_board.messages.noting import Noting
from adrs_board.messages.posting import Posting, Quota
from adrs_board.messages.replication import Replicator
from adrs_board.messages.scheduling import CopyScheduler
from adrs_board.messages.store import Store
from adrs_board.messages.sync import keep_copies
from adrs_board.outputs.button import Button
from adrs_board.peer_service import PeerService
from adrs_board.peers.bulletins import Bulletins
from adrs_board.peers.mesh import Mesh
from adrs_board.peers.relay import AlertRelay
from adrs_board.power import Power
from adrs_board.pressure.cache import ReadingCache
from adrs_board.pressure.locator import Locator
from adrs_board.pressure.sampler import BarometerSampler
from adrs_board.pressure.sharing import PressureSharing
from adrs_board.radio_restart import RadioRestart
from adrs_board.settings import load_settings
from adrs_board.status import StatusReport
from adrs_board.supervisor import Supervisor
from adrs_board.trash import empty_trash
from adrs_board.uplink.connect import Connector
from adrs_board.uplink.forwarding import Forwarder
from adrs_board.uplink.link import Link
from adrs_board.uplink.topics import Topics
from adrs_board.web.banner import Banner
from adrs_board.web.cards import Cards
from adrs_board.web.dns import answer_names
from adrs_board.web.export import Export
from adrs_board.web.listener import Listener
from adrs_board.web.own_case import OwnCase
from adrs_board.web.portal import Portal
from adrs_board.web.posts import Posts
from adrs_board.web.responder import Responder
from adrs_board.web.responder_page import ResponderPage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.alerts.rules import Judge
    from adrs_board.peers.relay_storage import RelayStorage
    from adrs_board.priority import AlertPriority
    from adrs_board.startup import Startup
    from adrs_board.steps import Step
    from adrs_board.web.server import Server


class Wiring:
    """A build calls the constructor, then each `add_` method in order, with what is its own."""

    def __init__(
        self,
        startup: "Startup",
        feed_watchdog: "Callable[[], None]",
        priority: "AlertPriority",
        max_radio_senders: int,
    ) -> None:
        feed_watchdog()  # loading the code has used up some of its time
        config, clock, log = startup.config, startup.clock, startup.log
        self.config, self.clock, self.log = config, clock, log
        self.priority, self.bank = priority, startup.bank
        self.identity = identity = Identity(config["board"])
        report_boot(log, identity.release, reset_cause(), startup.faults)
        self.supervisor = Supervisor(feed_watchdog, clock, log, priority)
        self.supervisor.trial_s = trial_seconds()
        self.power = Power(config["full_j"], config["battery"], log)

        self.active = active = ActiveAlerts(startup.active_alerts)
        waits = [text for text in active.packed if WAITING in text]
        self.backlog = backlog = Backlog(HOLD_AT_BOOT_S if waits else 0)
        ledger = Ledger(startup.ledger_tables, startup.state.get("forgotten_ms", 0))
        button = Button(Input(config["button"])) if config["button"] else None
        self.controller = Controller(
            startup.record, startup.state, ledger, active, backlog, self.bank, button, clock, log
        )
        self.endings = Endings(self.controller, active, backlog, self.bank, log)
        self.bank.drive(())  # finishes a delay or a pulse that the reset interrupted
        self.start(
            run_outputs, self.controller, self.endings, active, backlog, self.bank, button, clock
        )

        network = load_settings("network", log.fault)
        self.url: str = network["url"] or "http://" + config["hotspot"]["address"] + "/"
        self.radio = radio = Radio(config["hotspot"], max_radio_senders)
        station = Station(radio, network["wifi"], config["hotspot"]["channel"])
        self.mesh = Mesh(radio, identity.id, network["radio_key"])
        self.bulletins = Bulletins(self.mesh, priority, clock, log)
        connector = Connector(network["broker"], config["ntp"], identity, station, clock, log)
        own_topics = Topics(identity.site).board(identity.id, "")
        self.link = Link(
            network["broker"],
            own_topics,
            station,
            connector,
            self.power,
            priority,
            backlog,
            self.endings,
            clock,
            log,
        )

    def start(self, job: "Callable[..., Any]", *arguments: "Any") -> None:
        """Runs a coroutine function for good, from when the event loop does."""
        asyncio.create_task(self.supervisor.keep_running(job, *arguments))

    def add_messages(self) -> None:
        board_id, mesh = self.identity.id, self.mesh
        self.store = store = Store(board_id, self.clock)
        self.replicator = Replicator(board_id, store, mesh, self.power, self.priority)
        self.forwarder = Forwarder(store, self.link, mesh, self.clock)
        try:
            self.replicator.restore()
            discard_leftovers()
        except Exception:
            pass  # alerts must not depend on it; keep_copies tries again, and reports it
        asyncio.create_task(empty_trash(self.priority, store))
        scheduler = CopyScheduler(store, self.replicator, mesh, self.clock, self.log)
        self.start(keep_copies, scheduler, store, self.replicator, mesh, self.priority)

    def add_pressure(self) -> None:
        height_m, every_s, sensor = self.config["pressure"]
        self.readings = readings = ReadingCache(self.identity.id, height_m, every_s, self.clock)
        self.sampler = sampler = BarometerSampler(sensor, readings, self.log) if sensor else None
        self.sharing = PressureSharing(readings, sampler, self.mesh, self.link.report)
        self.locator = Locator(self.identity.floor, readings, self.log)

    def add_alerts(self, new_judge: "Callable[[], Judge]", storage: "RelayStorage") -> None:
        identity, controller, link, log = self.identity, self.controller, self.link, self.log
        store, priority, clock = self.store, self.priority, self.clock
        self.gateway = GatewayWatch(link, log)
        commands = CommandHandler(
            identity.id,
            controller,
            self.endings,
            self.backlog,
            Drill(controller, self.bank, log),
            Updater(identity, controller, self.supervisor, store, link, priority, log, restart),
            self.gateway,
            self.forwarder,
            store,
            clock,
            log,
        )
        self.relay = relay = AlertRelay(self.mesh, storage, self.active, self.backlog, clock)
        keyring, signed = (
            Keyring(identity.site, self.config["keys"]),
            self.config["require_signature"],
        )
        bulletins = self.bulletins
        reset = RadioReset(identity.id, controller, self.endings, self.mesh, link, priority, clock)
        intake = Intake(
            keyring, signed, new_judge, priority, controller, commands, bulletins, reset, relay, log
        )
        self.peers = PeerService(
            self.mesh,
            identity,
            self.power,
            store,
            self.replicator,
            self.readings,
            relay,
            bulletins,
            reset,
            intake,
            link,
            priority,
            log,
        )
        self.start(link.stay_connected, intake.receive)
        self.start(self.peers.listen)

    def add_housekeeping(self, build: str) -> None:
        self.status = StatusReport(
            build,
            self.identity,
            self.supervisor,
            self.controller,
            self.active,
            self.backlog,
            self.bank,
            self.power,
            self.store,
            self.forwarder,
            self.readings,
            self.mesh,
            self.link,
            self.clock,
            self.log,
        )
        bulletins = self.bulletins
        self.status.sections.append(lambda: {"bulletins": bulletins.issued_ms})
        self.housekeeping = Housekeeping(
            self.radio,
            RadioRestart(self.controller, self.supervisor, self.clock, self.log, restart),
            self.power,
            self.peers,
            self.relay,
            self.link,
            self.store,
            self.forwarder,
            self.readings,
            self.sharing,
            self.status,
            self.priority,
            self.clock,
            self.log,
        )
        self.housekeeping.each_second += [self.supervisor.each_second, self.gateway.each_second]
        self.start(self.housekeeping.keep_house)

    def add_incidents(self) -> None:
        store, controller, bulletins = self.store, self.controller, self.bulletins
        priority, seen = self.priority, [(0, b"", False)]
        keeper = IncidentKeeper(
            store, self.replicator, self.forwarder, priority, self.clock, self.log
        )

        def follow_incident() -> None:
            """Also before a post, so that no call is taken to be from before the alert."""
            news = controller.actions, bulletins.advert, store.room < store.capacity // 4
            if news != seen[0] and not priority.others_wait():
                try:
                    keeper.catch_up(controller.actions, bulletins.issued_ms, news[2])
                    seen[0] = news
                except (OSError, MemoryError):
                    pass  # it is tried again

        self._follow_incident = follow_incident
        self.housekeeping.each_second.append(follow_incident)
        self.status.sections.append(lambda: {"cleared": keeper.cleared_ms})

    def add_pages(self, step: "Step", poll_s: int) -> None:
        """An open page asks for alerts every `poll_s` seconds."""
        identity, store, replicator = self.identity, self.store, self.replicator
        quota = Quota(store, self.clock)
        posting = Posting(identity, store, replicator, self.mesh, self.locator, quota)
        banner = Banner(self.active, self.link, self.clock, self.log, poll_s)
        own = OwnCase(store, replicator, self.forwarder, step)
        self.portal = Portal(identity, self.mesh, store, banner, own, step)
        self.posts = Posts(identity.id, posting, self.mesh, self.portal, self._follow_incident)
        self.cards = Cards(identity, store, self.readings, self.locator, self.clock, step)
        self.noting = Noting(store, replicator, step)
        self.export = Export(identity, store, replicator, step)

    def add_web(self, server_class: "type[Server]", triage: "Any", max_connections: int) -> None:
        routes: dict[str, Any] = {}
        self.responder = responder = Responder(
            self.config["board"]["token_sha256"],
            self.store,
            self.replicator,
            self.noting,
            ResponderPage(self.noting, self.cards, triage, self.locator),
            self.export,
            routes,
        )
        server = server_class(
            self.url, self.portal, self.posts, responder, self.status, self.locator, routes
        )
        listener = Listener(server, self.priority, max_connections)
        self.housekeeping.each_second.append(listener.drop_stalled)
        self.start(listener.accept, "0.0.0.0", 80)
        self.start(answer_names, self.config["hotspot"]["address"])

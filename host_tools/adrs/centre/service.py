"""Wires a centre together, and runs what it does unasked."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from adrs.broker_address import BrokerAddress
from adrs.centre import crashes
from adrs.centre.boards.intake import Intake
from adrs.centre.boards.notes import NoteCarrier
from adrs.centre.boards.picture import Picture
from adrs.centre.boards.uplink import Uplink
from adrs.centre.chores import Chores
from adrs.centre.incidents import Incidents
from adrs.centre.models import Models
from adrs.centre.places import Places
from adrs.centre.planning import calls
from adrs.centre.planning.regions import Regions, read_districts
from adrs.centre.planning.road_files import read_ways
from adrs.centre.planning.roads import Roads
from adrs.centre.planning.threat import Threat, assess
from adrs.centre.sending import ushahidi, webhooks
from adrs.centre.sending.outbox import Courier
from adrs.centre.settings import Settings
from adrs.centre.store import preferences, triage
from adrs.centre.store.accounts import Accounts
from adrs.centre.store.database import Database
from adrs.site.folder import Site

_DRAFT_EVERY_S = 3


class Centre(ExitStack):
    def __init__(
        self,
        sites: Sequence[Site],
        settings: Settings,
        database: str | Path,
        broker_url: str | None,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__()
        self.settings, self.sites = settings, {site.id: site for site in sites}
        self.pictures = {site.id: Picture(site) for site in sites}
        self._brokers: dict[BrokerAddress, dict[str, Picture]] = defaultdict(dict)
        for site in sites:
            if broker_url or site.file.broker.url:
                self._brokers[site.broker(broker_url)][site.id] = self.pictures[site.id]
            else:
                warn(f"{site.id} names no broker, so its messages have to be uploaded")
        chart, folder = settings.file.map, settings.folder
        districts = read_districts(folder / chart.districts) if chart.districts else {}
        self.regions = Regions(chart.cell_m, districts, (site.file.site for site in sites))
        self.places = Places(self.sites, self.regions, warn)
        self.roads = Roads(read_ways(folder / chart.roads)) if chart.roads else None
        self.models = Models(folder / chart.signals if chart.signals else None)
        self.database = Database(database)
        self.callback(self.database.close)
        preferences.begin(self.database)
        with self.database.reading() as connection:
            self._id: str = preferences.get(connection, "id")
        self.accounts = Accounts(self.database, sites)
        self.incidents = Incidents(self.database, self.pictures)
        self.chores, self._warn = Chores(warn), warn
        self.uplinks: dict[str, Uplink] = {}  # by site
        self.couriers = self._couriers()

    def _couriers(self) -> dict[str, Courier]:
        database, settings, found = self.database, self.settings, {}
        if send := webhooks.call_sender(settings, self._id):
            found[calls.CHANNEL] = Courier(database, calls.CHANNEL, send, 45, 60)
        if send := webhooks.text_sender(settings, self._id):
            found[crashes.CHANNEL] = Courier(database, crashes.CHANNEL, send, 45, 10)
        if settings.file.ushahidi:
            send = ushahidi.Ushahidi(settings, database, self.building_name).send
            found[ushahidi.CHANNEL] = Courier(
                database, ushahidi.CHANNEL, send, 300, 120, rests=True
            )
        return found

    def __enter__(self) -> Self:
        self.places.settle(self.database)
        self.incidents.step()
        intake, chores = Intake(self.database, self.places, self._send, self._warn), self.chores
        group = None if self.database.is_sqlite else f"adrs-{self._id}"
        uplinks = [Uplink(at, sites, group, intake.offer) for at, sites in self._brokers.items()]
        for uplink, sites in zip(uplinks, self._brokers.values(), strict=True):
            self.uplinks |= dict.fromkeys(sites, uplink)
            self.callback(uplink.close)
            chores.start(f"broker {uplink.address.url}", uplink.step, 0)
        self.callback(chores.stop)
        chores.start("storing messages", intake.step, 0)
        chores.start(
            "sending notes", NoteCarrier(self.database, self.pictures, self._send).step, 0.5
        )
        chores.start("following incidents", self.incidents.step, 0.3)
        chores.start("drafting calls", self.draft_call, _DRAFT_EVERY_S)
        for channel, courier in self.couriers.items():
            chores.start(f"the {channel} outbox", courier.step, 0.2)
        if ushahidi.CHANNEL in self.couriers:
            chores.start("queueing for Ushahidi", lambda: ushahidi.queue_reports(self.database), 1)
        for uplink in uplinks:
            uplink.tried.wait()
        return self

    def _send(self, site: str, board: str, kind: int, body: bytes) -> None:
        self.uplinks[site].send(site, board, kind, body)

    def building_name(self, site: str) -> str:
        return (self.sites[site].file.site.name or site) if site in self.sites else site

    def threats(self, tallies: Sequence[triage.Tally] | None = None) -> list[Threat]:
        with self.database.reading() as connection:
            scoring = preferences.get(connection, "scoring")
            tallies = triage.tallies(connection) if tallies is None else tallies
        regions = {site: self.places.of_site(site).region or "" for site in self.sites}
        covered = {region for site, region in regions.items() if self.pictures[site].online()}
        return assess(tallies, scoring, self.regions, regions.values(), covered)

    def draft_call(self) -> None:
        """A draft follows the threats as they are under the lock, or a stale one could win."""
        public_url = self.settings.file.public_url
        threats = self.threats()
        # Counting takes long, and with SQLite the lock keeps the boards' messages out too.
        with self.database.reading() as connection:
            if calls.is_drafted(connection, threats, public_url):
                return
        with self.database.writing(calls.LOCK) as connection:
            calls.keep_draft(connection, self.threats(), public_url)

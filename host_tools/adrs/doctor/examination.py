"""The checks in their order. One that depends on a broken link is reported as untested."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adrs.broker_address import BrokerAddress
from adrs.doctor.boards import check_boards
from adrs.doctor.broker import BROKER, check_accounts, check_delivery, check_retention
from adrs.doctor.checks import Check, Link
from adrs.doctor.computer import check_service, check_site, check_webhook
from adrs.doctor.gateway import (
    GATEWAY,
    ask_gateway,
    check_gateway,
    check_no_gateway,
    current_report,
    read_sources,
    source_check,
)
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.service.state import is_running, read_state
from adrs.site.floors import read_offsets
from adrs.site.folder import Site, load_site, load_sources

_NO_BROKER = "it cannot be asked without the broker"


@dataclass
class Examination:
    folder: Path
    broker_url: str | None
    wait_s: float
    post_notice: bool
    sources_file: Path | None = None  # of a gateway that serves several sites
    site: Site | None = None  # once its file has been read

    def run(self) -> Iterator[Check]:
        try:
            site = load_site(self.folder)
            read_offsets(site.folder)  # a board's settings cannot be judged without them
        except AdrsError as error:
            cure = "Correct it, until adrs check passes."
            yield Link("site", aspect="file").broken(str(error), cure)
            return
        self.site = site
        shared = load_sources(self.sources_file) if self.sources_file else []
        site_checks = list(check_site(site, shared))
        yield from site_checks
        has_keys = any(c.aspect == "keys" and c.verdict == "ok" for c in site_checks)
        running = is_running(site)
        state = read_state(site) if running else None
        yield from check_service(site, state, running)
        url = self.broker_url or (state.broker if state else None)
        try:
            address = site.broker(url)
        except AdrsError as error:
            problem, _, cure = str(error).partition(". ")
            delivery = BROKER.broken(problem, cure or "Correct [broker] in site.toml.")
        else:
            delivery = check_delivery(site, address, self.wait_s)
        yield delivery
        if delivery.verdict == "ok":
            try:
                yield from self._through_broker(site, address, has_keys)
            except AdrsError as error:
                yield BROKER.broken(str(error), "See that it stays up, and run adrs doctor again.")
        else:
            if site.file.source:
                yield GATEWAY.untested(_NO_BROKER)
                yield from read_sources(site, self.wait_s)
            yield from (Link("board", name).untested(_NO_BROKER) for name in site.board_ids())
        yield check_webhook(site, self.post_notice)

    def _through_broker(
        self, site: Site, address: BrokerAddress, has_keys: bool
    ) -> Iterator[Check]:
        yield check_retention(site, address, self.wait_s)
        yield from check_accounts(site, address, self.wait_s)
        if has_keys:
            yield from self._gateway_and_sources(site, address)
        else:
            yield GATEWAY.untested("its key cannot be compared without the site's")
        with Connection(address) as connection:
            yield from check_boards(site, connection, self.wait_s)

    def _gateway_and_sources(self, site: Site, address: BrokerAddress) -> Iterator[Check]:
        has_sources = site.file.source or self.sources_file
        with Connection(address) as connection:
            # One with none may still be fed by a gateway's --feed.
            news = ask_gateway(site, connection, self.wait_s if has_sources else 1)
        report = current_report(news)
        if not (has_sources or report or news.promised_s):
            yield check_no_gateway(site)
            return
        yield from check_gateway(site, news)
        if report:
            yield from (source_check(source, "the gateway") for source in report.sources)
        else:
            yield from read_sources(site, self.wait_s)

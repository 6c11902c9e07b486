"""A feed, a single alert or a service's latest warnings, at an HTTP address."""

import re
import time
from urllib.parse import quote

from adrs.eew import is_early_warning
from adrs.eew.dmdata import TELEGRAMS
from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.feeds import Feed, Link, read_feed
from adrs.gateway.sources.base import Inlet, Reader
from adrs.gateway.sources.links import LinkFollower
from adrs.gateway.web import Web

_IN_FORCE_FOR_S = 7 * 86400  # how much older an entry may be, and still be worth fetching


class Polling(Reader):
    polls = True

    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        self._url = self.source.url.replace("{secret}", quote(channel.secret or "", safe=""))
        self._web = Web(channel, self._url, channel.tls())
        self._web.keep_gap(self.source.gap_s, self.source.hosts)
        self._links = LinkFollower(self, self._web, self._report)
        self._validators: dict[str, str] = {}
        self._feed = Feed()
        self._reachable = False

    async def read(self) -> None:
        self._reachable = False
        page = await self._web.get(self._url, self._validators)
        if page.body is not None:
            self._validators = {}  # or a broken feed that stays so would next read as unchanged
            self._feed = await self.parse(page.body, page.url)
        self._reachable = True
        self._links.follow([link for link in self._feed.links if not self._is_history(link)])
        if page.body is not None:
            await self.inlet.submit(self._feed.alerts)
            self._validators = page.validators
        self._report()

    def _is_history(self, link: Link) -> bool:
        """It is asked at each poll, so that a clock that was wrong hides nothing for good."""
        old = link.updated and link.updated < self.inlet.too_old_before - _IN_FORCE_FOR_S
        if not old or (link.expires or 0) > time.time():
            return False
        if self.inlet.is_new(link.version) and self.inlet.is_new(told := f"old/{link.version}"):
            reason = "it is from before the gateway first ran"
            self.inlet.refuse(reason, link=self.channel.shown(link.url))
            self.inlet.mark_seen(told)
        return True

    def _report(self) -> None:
        if self._reachable:
            failures = self._links.problems()
            reasons = self._feed.broken + failures
            problem = (
                f"some entries cannot be read; the first because {reasons[0]}" if reasons else None
            )
            problem = problem or (self.converter.problem() if self.converter else None)
            readable = self._feed.alerts or len(self._feed.links) > len(failures)
            self.inlet.report(problem, bool(readable or not reasons))

    def asked_to_wait_s(self) -> float:
        return self._web.wait_s()

    async def settle(self) -> None:
        await self._links.settle()

    async def close(self) -> None:
        self._links.close()
        await self._web.close()


class JmaFeed(Polling):
    """JMA's Atom feed. Only the telegrams that can be warnings are fetched."""

    async def parse(self, data: bytes, base_url: str = "") -> Feed:
        if is_early_warning(data) or not base_url:
            return await super().parse(data)
        feed = await self.inlet.workers.for_reading(data).run(read_feed, data, base_url)
        if feed.alerts:
            raise AdrsError("it holds CAP, so it is not JMA's feed; remove `service`")
        return Feed([], [link for link in feed.links if _may_warn(link)], feed.broken)


def _may_warn(link: Link) -> bool:
    """An address has its telegram's code, as in 20260705041100_0_VXSE53_010000.xml."""
    code = re.search(r"_([A-Z]{4}[0-9]{2})_", link.url)
    return not code or code[1] in TELEGRAMS

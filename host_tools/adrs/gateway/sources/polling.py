"""A feed, or a single alert, at an HTTP address."""

import asyncio
import time
from dataclasses import dataclass
from urllib.parse import quote

from adrs.errors import AdrsError
from adrs.gateway.channels import Channel
from adrs.gateway.feeds import Feed, Link
from adrs.gateway.sources.base import Inlet, Reader
from adrs.gateway.web import Batch, Forbidden, Web

_TOGETHER_S = 0.5
_RETRIED_AT_ONCE = 32
_LONGEST_PAUSE_S = 300
_CLOCK_SLACK_S = 86400  # entries' dates are careless about time zones


@dataclass
class _Failure:
    reason: str
    count: int = 0
    retry_at: float = 0


class Polling(Reader):
    polls = True

    def __init__(self, channel: Channel, inlet: Inlet) -> None:
        super().__init__(channel, inlet)
        self._url = self.source.url.replace("{secret}", quote(channel.secret or "", safe=""))
        self._web = Web(channel, self._url, channel.tls())
        self._retries = Batch(self._web, _RETRIED_AT_ONCE)
        self._validators: dict[str, str] = {}
        self._feed = Feed()
        self._fetching: set[Link] = set()
        self._failures: dict[Link, _Failure] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._reachable = False

    async def read(self) -> None:
        self._reachable = False
        page = await self._web.get(self._url, self._validators)
        if page.body is not None:
            self._validators = {}  # or a broken feed that stays so would next read as unchanged
            self._feed = await self.parse(page.body, page.url)
        self._reachable = True
        listed = set(self._feed.links)
        self._failures = {link: why for link, why in self._failures.items() if link in listed}
        due = sorted(filter(self._is_due, listed), key=lambda link: -(link.updated or 0))
        if due:
            self._fetching.update(due)
            task = asyncio.create_task(self._follow(due))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        if page.body is not None:
            await self.inlet.submit(self._feed.alerts)
            self._validators = page.validators
        self._report()

    def _is_due(self, link: Link) -> bool:
        failure = self._failures.get(link)
        if link in self._fetching or (failure and time.time() < failure.retry_at):
            return False
        if not self.inlet.is_new(link.version):
            return False
        if link.updated and link.updated < self.inlet.too_old_before - _CLOCK_SLACK_S:
            self.inlet.refuse(
                "it is from before the gateway first ran", link=self.channel.shown(link.url)
            )
            self.inlet.mark_seen(link.version)
            return False
        return True

    async def _follow(self, links: list[Link]) -> None:
        """Those that come quickly go in together, so that a Cancel among them stops its alert."""
        batch = Batch(self._web)
        waiting = {asyncio.create_task(self._fetch(link, batch)): link for link in links}
        try:
            while waiting:
                done, _ = await asyncio.wait(waiting, timeout=_TOGETHER_S)
                arrived = {waiting.pop(task): task.result() for task in done}
                await self.inlet.submit([alert for alerts in arrived.values() for alert in alerts])
                for link in (link for link, alerts in arrived.items() if alerts):
                    self.inlet.mark_seen(link.version)
                self._fetching.difference_update(arrived)
                self._report()
        finally:
            self._fetching.difference_update(links)
            for task in waiting:
                task.cancel()

    async def _fetch(self, link: Link, batch: Batch) -> list[bytes]:
        try:
            page = await (self._retries if link in self._failures else batch).get(link.url)
            alerts = (await self.parse(page.body or b"")).alerts
            if not alerts:
                raise AdrsError("it is not a CAP alert")
        except AdrsError as error:
            failure = self._failures.setdefault(link, _Failure(""))
            if failure.reason != str(error):
                self.inlet.refuse(str(error), link=self.channel.shown(link.url))
            pause = min(self.source.every_s * (2 ** min(failure.count, 16) - 1), _LONGEST_PAUSE_S)
            failure.reason, failure.count = str(error), failure.count + 1
            failure.retry_at = time.time() + (
                _LONGEST_PAUSE_S if isinstance(error, Forbidden) else pause
            )
            return []
        self._failures.pop(link, None)
        return alerts

    def _report(self) -> None:
        reasons = self._feed.broken + [failure.reason for failure in self._failures.values()]
        if self._reachable:
            problem = reasons and f"some entries cannot be read; the first because {reasons[0]}"
            readable = self._feed.alerts or len(self._feed.links) > len(self._failures)
            self.inlet.report(problem or None, bool(readable or not reasons))

    def asked_to_wait_s(self) -> float:
        return self._web.wait_s()

    async def settle(self) -> None:
        await asyncio.gather(*self._tasks)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._web.close()

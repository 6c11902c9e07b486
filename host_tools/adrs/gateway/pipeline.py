"""The way of one source's alerts: seen before, trusted, confirmed, sent."""

import asyncio
import re
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from adrs.alert.compose import cancellation
from adrs.alert.slimming import Slimmer
from adrs.errors import AdrsError
from adrs.gateway.audit import Audit
from adrs.gateway.channels import Channel
from adrs.gateway.condition import Condition
from adrs.gateway.crosscheck import Answer, Issuer
from adrs.gateway.lines import Line
from adrs.gateway.memory import Memory
from adrs.gateway.routing import Delivery, obstacle, route, verdicts
from adrs.gateway.signatures import signed_part
from adrs.gateway.sources.base import Decision
from adrs_board.alerts.cap import keyword, text

FRESH_AT_FIRST_S = 600
_LARGE_BYTES = 256 * 1024
_ASK_FOR_S = 3600
_REFUSALS_A_MINUTE = 300


@dataclass(frozen=True)
class Workers:
    """Apart, so that an urgent alert never queues behind the weather or a huge polygon."""

    urgent: Executor
    other: Executor


@dataclass
class _Item:
    key: str
    slimmer: Slimmer
    large: bool
    since: float = field(default_factory=time.time)
    routed: asyncio.Event = field(default_factory=asyncio.Event)

    def facts(self) -> dict[str, str]:
        alert = self.slimmer.alert
        return {"sender": alert.sender, "identifier": text(alert.fields, b"identifier")}

    def is_urgent(self) -> bool:
        urgencies = [keyword(info.fields, b"urgency") for info in self.slimmer.infos]
        return not self.large and "immediate" in urgencies

    def may_end(self, other: "_Item") -> bool:
        ours, theirs = self.slimmer.alert, other.slimmer.alert
        clears = ours.sender == theirs.sender and any(i.all_clear for i in self.slimmer.infos)
        return theirs.key in ours.references or clears


class Pipeline:
    """It is its source's `Inlet`."""

    def __init__(
        self,
        channel: Channel,
        lines: Sequence[Line],
        memory: Memory,
        audit: Audit,
        workers: Workers,
        patient: bool,
    ) -> None:
        self._channel, self._source, self._id = channel, channel.source, channel.identity()
        self._lines, self._memory, self._audit, self._workers = lines, memory, audit, workers
        self._patient = patient
        self.too_old_before = memory.first_ran(self._id) - FRESH_AT_FIRST_S
        self.condition = Condition(self._source.name, [line.id for line in lines], audit)
        check = self._source.cross_check
        self._issuer = Issuer(channel, check) if check else None
        self.under_way: dict[str, asyncio.Task[None]] = {}
        self.unsettled = 0  # alerts that are left for the next run
        self._refusals = (0, 0)  # the minute, and how many it has had

    def is_new(self, key: str) -> bool:
        return key not in self.under_way and self._memory.is_new(self._id, key)

    def mark_seen(self, key: str) -> None:
        self._memory.mark_seen(self._id, key)

    def report(self, problem: str | None) -> None:
        self.condition.report(problem, working=True)

    def refuse(self, reason: str, **facts: Any) -> None:
        """Junk gets a limited share of the log, so that it cannot push real decisions out."""
        minute, count = int(time.time() // 60), self._refusals[1]
        self._refusals = minute, count + 1 if minute == self._refusals[0] else 1
        if self._refusals[1] < _REFUSALS_A_MINUTE:
            self._audit.record(self._source.name, "refused", reason, **facts)
        elif self._refusals[1] == _REFUSALS_A_MINUTE:
            self._audit.record(self._source.name, "refused", "more are left out for this minute")

    async def close(self) -> None:
        for task in self.under_way.values():
            task.cancel()
        if self._issuer:
            await self._issuer.close()

    def resume(self) -> None:
        """Takes up what an earlier run had accepted and not finished."""
        rows = self._memory.pending(self._id)
        self._start([_Item(key, Slimmer(document), False, since) for key, document, since in rows])

    async def submit(self, documents: Sequence[bytes]) -> list[Decision]:
        small = [document for document in documents if len(document) <= _LARGE_BYTES]
        groups = [small, *([document] for document in documents if len(document) > _LARGE_BYTES)]
        results = await asyncio.gather(*(self._admit(group) for group in groups if group))
        return [decision for decisions in results for decision in decisions]

    async def _admit(self, documents: list[bytes]) -> list[Decision]:
        vetted = await asyncio.to_thread(lambda: [self._vet(document) for document in documents])
        self._start([item for item, _ in vetted if item])
        return [decision for _, decision in vetted]

    def _vet(self, document: bytes) -> tuple[_Item | None, Decision]:
        key, source, facts = sha256(document).hexdigest(), self._source, {}
        if not self.is_new(key):
            return None, {"decision": "repeat", "reason": "it has been seen before"}
        try:
            item = _Item(key, Slimmer(document), len(document) > _LARGE_BYTES)
            facts = item.facts()
            if self._channel.pinned:
                document = signed_part(document, self._channel.pinned, source.allow_sha1)
                item.slimmer = Slimmer(document)
                facts = item.facts()
            if self._issuer and re.search(r"[\s,]", facts["identifier"]):
                raise AdrsError("its identifier has a space or comma, so no Cancel could name it")
            if source.senders and facts["sender"] not in source.senders:
                raise AdrsError("its sender is not in the source's senders")
        except AdrsError as error:
            self.refuse(str(error), **facts)
            self.mark_seen(key)
            return None, {"decision": "refused", "reason": str(error)} | facts
        self._memory.begin(self._id, key, document)
        return item, {"decision": "accepted", "reason": "it is being judged for each site"} | facts

    def _start(self, items: list[_Item]) -> None:
        """An alert waits for those that came with it and may end it, so it fires no false alarm."""
        items = [item for item in items if item.key not in self.under_way]
        items.sort(key=lambda item: (-item.slimmer.alert.sent, not item.slimmer.alert.references))
        for at, item in enumerate(items):
            first = [other.routed for other in items[:at] if other.may_end(item)]
            self.under_way[item.key] = asyncio.create_task(self._see_through(item, first))

    async def _see_through(self, item: _Item, first: list[asyncio.Event]) -> None:
        try:
            if await self._handle(item, first):
                self._memory.finish(self._id, item.key)
            else:
                self.unsettled += 1
        except Exception as error:
            problem = f"the gateway failed on it: {error!r}"
            self.unsettled += 1
            self._record(item, "failed", problem)
            self._notify(item, self._lines, problem)
        finally:
            item.routed.set()
            self.under_way.pop(item.key, None)

    async def _handle(self, item: _Item, first: list[asyncio.Event]) -> bool:
        """False if it has to be taken up again."""
        too_old = item.slimmer.alert.sent < self.too_old_before
        when = self._issuer.settings.when if self._issuer and not too_old else None
        lines = self._lines
        if when == "before" and (concerned := await self._work(item, self._concerned, item)):
            answer = await self._cross_check(item, concerned)
            if answer.outcome != "confirmed":
                return self._patient or answer.outcome != "unconfirmed"
        elif self._issuer and when != "after":
            # Unconfirmed, it must not even end an alert.
            self._record(item, "skipped", "it is too old, or of no use to any site")
            return True
        for event in first:
            await event.wait()
        delivery = await self._work(item, route, item.slimmer, lines, self._memory, too_old)
        item.routed.set()
        await self._await_delivery(item, delivery)
        if when == "after" and delivery.lines:
            answer = await self._cross_check(item, delivery.lines)
            if answer.outcome == "denied":
                await self._withdraw(
                    item, [n for n in delivery.lines if n.id not in answer.acts_at]
                )
            return self._patient or answer.outcome != "unconfirmed"
        return True

    async def _work(self, item: _Item, function: Any, *arguments: Any) -> Any:
        pool = self._workers.urgent if item.is_urgent() else self._workers.other
        return await asyncio.get_running_loop().run_in_executor(pool, function, *arguments)

    def _concerned(self, item: _Item) -> list[Line]:
        judged = verdicts(item.slimmer, self._lines, int(time.time()))
        return [line for line, verdict, _ in judged if not obstacle(line, verdict)]

    async def _await_delivery(self, item: _Item, delivery: Delivery) -> None:
        for (decision, reason), sites in delivery.sites.items():
            self._record(item, decision, reason, sites=sites)
        taken = await asyncio.wrap_future(delivery.finished)
        published = set(taken)
        if published:
            self._record(item, "published", "the broker has it", count=len(published))
        if dropped := [line.id for line in delivery.lines if line.id not in published]:
            self._record(item, "dropped", "it ended before the broker could take it", sites=dropped)

    async def _cross_check(self, item: _Item, lines: Sequence[Line]) -> Answer:
        assert self._issuer
        deadline = item.since + _ASK_FOR_S if self._patient else 0

        def waiting(reason: str) -> None:
            self._record(item, "waiting", reason)
            if self._issuer and self._issuer.settings.when == "before" and "cannot" in reason:
                self._notify(item, lines, f"it is being HELD, since {reason}")

        answer = await self._issuer.settle(item.slimmer, lines, item.since, deadline, waiting)
        self._record(item, answer.outcome, answer.reason)
        if answer.outcome in ("denied", "unconfirmed"):
            self._notify(item, lines, f"{answer.outcome.upper()}: {answer.reason}")
        return answer

    async def _withdraw(self, item: _Item, lines: Sequence[Line]) -> None:
        """As its sender's own Cancel would: alarms stop, and gas and power wait for a person."""
        alert = item.slimmer.alert
        cancel = cancellation(alert.sender, item.facts()["identifier"], alert.sent)
        delivery = await self._work(item, route, Slimmer(cancel), lines, self._memory, False)
        sites = await asyncio.wrap_future(delivery.finished)
        self._record(item, "withdrawn", "a Cancel has gone out in its sender's name", sites=sites)

    def _record(self, item: _Item, decision: str, reason: str, **facts: Any) -> None:
        self._audit.record(self._source.name, decision, reason, **item.facts(), **facts)

    def _notify(self, item: _Item, lines: Sequence[Line], problem: str) -> None:
        name = f"alert {item.facts()['identifier']} from {self._source.name}"
        self._audit.notify([line.id for line in lines], name, problem, False)

"""Turns what an early-warning service sends into CAP, without repeats and what is too old."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from adrs.eew import EarlyWarning, NotAWarning, to_cap
from adrs.eew.cap import EARTHQUAKE_LIFETIME
from adrs.eew.fields import Fields
from adrs.eew.formats import load, messages_in, read_message
from adrs.errors import AdrsError
from adrs.gateway.feeds import Feed
from adrs.gateway.regions import SiteRegions
from adrs.site.folder import Site
from adrs.site.model import Source

TROUBLE_FOR_S = 600  # long enough for a person to be told
CLOCK_TOLERANCE_S = 10
_REMEMBERED = 256
_ANY_TIME = datetime.fromtimestamp(0, UTC)


class Converter:
    """One source's. `refuse` is given the reason for each warning that is left out."""

    def __init__(self, source: Source, refuse: Callable[..., None], sites: Sequence[Site]) -> None:
        self._regions = SiteRegions(sites)
        self._source, self._refuse = source, refuse
        self._started = time.time()
        self._seen: deque[EarlyWarning] = deque(maxlen=_REMEMBERED)
        self._trouble, self._trouble_ends = "", 0.0
        self._service_time: float | None = None  # less the monotonic clock

    def feed(self, data: bytes) -> Feed:
        """Of one message or a list. Raises AdrsError unless it is a list with a sound entry."""
        feed, messages = Feed(), messages_in(load(data))
        for message in messages:
            try:
                feed.alerts += self.convert(message)
            except AdrsError as error:
                feed.broken.append(str(error))
        if messages and len(feed.broken) == len(messages):
            raise AdrsError(feed.broken[0])
        return feed

    def convert(self, message: Fields) -> list[bytes]:
        """Empty for a sound message that is of no use, such as a heartbeat."""
        try:
            warning = read_message(message, [self._source.service or ""])
        except NotAWarning:
            return []
        # A relay may date a numbered update anew each time that it is asked.
        content = warning if warning.serial is None else replace(warning, issued=_ANY_TIME)
        if content in self._seen:
            return []
        self._seen.append(content)
        if warning.series != "tsunami":
            if self._is_stale(warning):
                return []
            if warning.serial is None:  # SeisComP gives several updates the same time
                warning = replace(warning, issued=max(warning.issued, datetime.now(UTC)))
        self._trouble = ""
        warning = self._not_ahead(warning)
        return [to_cap(self._regions.narrow(warning), self._source.one_station)]

    def _is_stale(self, warning: EarlyWarning) -> bool:
        """A cancel is of use for as long as its warning can be in force."""
        now, lifetime_s = time.time(), EARTHQUAKE_LIFETIME.total_seconds()
        age_s = now - warning.issued.timestamp()
        since_origin_s = now - (warning.origin_time or warning.issued).timestamp()
        if warning.cancelled:
            return age_s > lifetime_s
        if age_s <= self._source.max_age_s and since_origin_s <= lifetime_s:
            return False
        old_s = age_s if age_s > self._source.max_age_s else since_origin_s
        reason = f"it is {old_s:.0f} s old, which is too late for an early warning"
        self._refuse(reason, sender=warning.sender, identifier=warning.identifier)
        if warning.issued.timestamp() > self._started and age_s > self._source.max_age_s:
            self.note_trouble(
                f"a warning came {age_s:.0f} s late, or this computer's clock is fast"
            )
        return True

    def _not_ahead(self, warning: EarlyWarning) -> EarlyWarning:
        """One that is dated ahead would keep the alarm on until then, and outrank what follows.

        Only the service's heartbeats can show that the fault is not in this computer's clock.
        """
        now = datetime.now(UTC)
        ahead_s = (warning.issued - now).total_seconds()
        if ahead_s <= CLOCK_TOLERANCE_S:
            return warning
        if self._service_time is None or self._clock_problem():
            self.note_trouble(
                f"a warning is dated {ahead_s:.0f} s ahead, or this computer's clock is slow"
            )
            return warning
        self.note_trouble(f"a warning was dated {ahead_s:.0f} s ahead, and was taken as sent now")
        origin = warning.origin_time
        return replace(warning, issued=now, origin_time=origin if origin and origin < now else None)

    def note_trouble(self, trouble: str) -> None:
        """Heartbeats may well go on while every warning is lost, so they do not clear it."""
        self._trouble, self._trouble_ends = trouble, time.monotonic() + TROUBLE_FOR_S

    def note_service_time(self, moment: datetime) -> None:
        self._service_time = moment.timestamp() - time.monotonic()

    def problem(self) -> str | None:
        is_recent = self._trouble and time.monotonic() < self._trouble_ends
        return self._clock_problem() or (self._trouble if is_recent else None)

    def _clock_problem(self) -> str | None:
        if self._service_time is not None:
            ahead_s = time.time() - time.monotonic() - self._service_time
            if abs(ahead_s) > CLOCK_TOLERANCE_S:
                how = "fast, or the service is late" if ahead_s > 0 else "slow"
                return f"this computer's clock is more than {CLOCK_TOLERANCE_S} s {how}"
        return None

"""What is found about one link of the path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["ok", "warning", "broken", "untested"]
_MOST_NAMED = 6


@dataclass(frozen=True)
class Check:
    link: str  # site, service, broker, gateway, source, board or webhook
    name: str | None  # of the source, the board or the service's part
    aspect: str | None
    verdict: Verdict
    detail: str
    cure: str | None

    @property
    def subject(self) -> str:
        return f"{self.link} {self.name}" if self.name else self.link

    @property
    def title(self) -> str:
        return f"{self.subject}, {self.aspect}" if self.aspect else self.subject


@dataclass(frozen=True)
class Link:
    """Makes the checks of one link."""

    link: str
    name: str | None = None
    aspect: str | None = None

    def about(self, aspect: str) -> "Link":
        return Link(self.link, self.name, aspect)

    def ok(self, detail: str) -> Check:
        return Check(self.link, self.name, self.aspect, "ok", detail, None)

    def warning(self, detail: str, cure: str) -> Check:
        return Check(self.link, self.name, self.aspect, "warning", detail, cure)

    def broken(self, detail: str, cure: str) -> Check:
        return Check(self.link, self.name, self.aspect, "broken", detail, cure)

    def untested(self, why: str) -> Check:
        return Check(self.link, self.name, self.aspect, "untested", why, None)


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def summary(checks: Sequence[Check]) -> str:
    broken = list(dict.fromkeys(check.subject for check in checks if check.verdict == "broken"))
    verdicts = [check.verdict for check in checks]
    head = f"Broken: {listed(broken)}." if broken else "No link is broken."
    return (
        f"{head} Of {len(checks)} check{'s' * (len(checks) != 1)}, {verdicts.count('ok')} passed, "
        f"{verdicts.count('broken')} failed, {verdicts.count('warning')} gave a warning and "
        f"{verdicts.count('untested')} could not be made."
    )

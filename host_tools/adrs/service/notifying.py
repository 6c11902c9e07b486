"""Tells the site's webhook when a part of the service fails, and when it is in order again."""

import time
from collections.abc import Callable, Sequence

from adrs.errors import AdrsError, naming
from adrs.operating.webhook import WEBHOOK, Webhook
from adrs.service.supervisor import Part
from adrs.site.folder import Site

_LOOK_EVERY_S = 0.1
_RETRY_S = 30


def site_webhook(site: Site) -> Webhook | None:
    url = site.secrets.optional(WEBHOOK)
    with naming(site.secrets.folder / WEBHOOK):
        return Webhook(url) if url else None


def keep_notifying(
    webhook: Webhook, site_id: str, parts: Sequence[Part], warn: Callable[[str], None]
) -> None:
    """One notice when a part first fails, and one when it has run steadily again."""
    sent: dict[str, str] = {}
    while True:
        try:
            for part in parts:
                problem = part.state.problem
                if bool(problem) != (part.name in sent):
                    text = sent.get(part.name) or f"it {problem}, and is being restarted"
                    webhook.post(site_id, "(service)", part.name, text, not problem, time.time())
                    if sent.pop(part.name, None) is None:
                        sent[part.name] = text
        except AdrsError as error:
            warn(str(error))
            time.sleep(_RETRY_S)
        time.sleep(_LOOK_EVERY_S)

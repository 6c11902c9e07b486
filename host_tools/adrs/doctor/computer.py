"""What can be checked without the broker: the site's files, the service and the webhook."""

import time
from collections.abc import Iterator, Sequence

from adrs.doctor.checks import Check, Link
from adrs.errors import AdrsError
from adrs.operating.webhook import WEBHOOK, Webhook
from adrs.service.broker import is_this_computer, why_boards_cannot_reach
from adrs.service.state import ServiceState, service_digest
from adrs.site import checks
from adrs.site.deafness import deafness, lacks_only_a_source
from adrs.site.floors import calibration_warnings
from adrs.site.folder import Site
from adrs.site.model import Source
from adrs.site.secrets import RADIO_KEY, RESPONDER_TOKEN
from adrs.site.sources import is_loopback

_RESTART = "Restart adrs serve, which reads the site's files only when it starts."


def check_site(site: Site, shared_sources: Sequence[Source]) -> Iterator[Check]:
    link = Link("site", aspect="file")
    findings = deafness(site.file, shared_sources)
    is_fed_otherwise = lacks_only_a_source(site.file, findings)
    for finding in findings:
        verdict = link.broken if finding.deaf and not is_fed_otherwise else link.warning
        yield verdict(str(finding).removesuffix(f". {finding.fix}"), finding.fix)
    named = set(map(str, findings))
    for problem in (*checks.warnings(site.file), *calibration_warnings(site.file, site.folder)):
        if str(problem) not in named:
            yield link.warning(str(problem).removesuffix(f". {problem.fix}"), problem.fix)
    if not findings:
        yield link.ok("it is valid, and its rules can be met and can move an output")
    try:
        site.secrets.signing_key()
        site.secrets.public_keys()
        site.secrets.required(RADIO_KEY)
        site.secrets.required(RESPONDER_TOKEN)
        yield link.about("keys").ok("the signing key, radio key and responder's token are there")
    except AdrsError as error:
        cause, _, cure = str(error).partition(". ")
        yield link.about("keys").broken(cause, cure or site.secrets.how_to_replace())


def check_service(site: Site, state: ServiceState | None, running: bool) -> Iterator[Check]:
    link = Link("service")
    if not (state and running):
        yield link.warning(
            "adrs serve is not running for this folder",
            f"Unless its parts run elsewhere, start it: adrs serve --site {site.typed}",
        )
        return
    if state.settings != service_digest(site):
        yield link.warning("site.toml has changed since adrs serve started", _RESTART)
    for name, part in state.parts.items():
        own, cure = Link("service", name), "Read why in the service's output or journal."
        if part.pid is None:
            yield own.broken(f"it is not running; it {part.problem or 'has yet to start'}", cure)
        elif part.problem:
            yield own.warning(f"it was restarted within the minute; it {part.problem}", cure)
    if all(part.pid for part in state.parts.values()):
        yield link.ok(f"it runs these parts: {', '.join(state.parts)}")
    if state.bind:
        yield from _check_reach(site, state.bind)


def _check_reach(site: Site, bind: str) -> Iterator[Check]:
    link = Link("broker", aspect="reach")
    host = site.broker().host if site.file.broker.url else None
    if unreachable := why_boards_cannot_reach(site, bind):
        # A site that names an address on the network has real boards; others are simulated.
        yield (link.broken if host and not is_loopback(host) else link.warning)(*unreachable)
    elif host and not is_this_computer(host):
        yield link.warning(
            f"boards look for it at {host}, which is not an address of this computer",
            "Unless a router forwards that address, give it to this computer for good.",
        )


def check_webhook(site: Site, post: bool) -> Check:
    link, path = Link("webhook"), site.secrets.folder / WEBHOOK
    try:
        if not (url := site.secrets.optional(WEBHOOK)):
            return link.warning(
                "there is none, so nobody is told of a fault", f"Put its address in {path}."
            )
        webhook = Webhook(url)
        if not post:
            return link.untested("no test notice was posted, as asked")
        webhook.post_test(site.id, time.time())
    except AdrsError as error:
        return link.broken(str(error), f"Check the address in {path}, and that it is still valid.")
    return link.ok("it took a test notice; see that the notice has reached a person")

"""`adrs init` and `adrs check`."""

from dataclasses import asdict
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated

import typer

from adrs.cli.options import Json, SiteFolder
from adrs.cli.output import complain, emit, failing_as_json, say
from adrs.errors import AdrsError

if TYPE_CHECKING:
    from adrs.site.deafness import Finding
    from adrs.site.folder import Site

PastAlerts = Annotated[
    list[str] | None,
    typer.Option(
        "--alerts",
        metavar="FILE|URL",
        help="Suggest geocodes from these alerts: a file, a folder or a feed. Can be repeated.",
    ),
]
SharedSources = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A file of sources that the gateway has besides the site's."),
]


def init(
    folder: SiteFolder,
    as_json: Json = False,
    country: Annotated[
        str | None, typer.Option(metavar="CODE", help="The building's country, such as JP or US.")
    ] = None,
    position: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The building's position, in degrees.")
    ] = None,
    geocode: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A region that it is in. Can be repeated."),
    ] = None,
    alerts: PastAlerts = None,
    ask: Annotated[bool, typer.Option("--ask", help="Ask for what is not given.")] = False,
) -> None:
    """Create a site and its secrets, for a country or as an example. Nothing is overwritten."""
    from adrs.site.folder import init_site

    if ask or geocode or alerts or (country, position) != (None, None):
        from adrs.cli import starting

        with failing_as_json(as_json, folder):
            result = starting.start(folder, country, position, geocode or [], alerts or [], ask)
        starting.show(folder, result, as_json)
        return
    with failing_as_json(as_json, folder):
        created = init_site(folder)
    if as_json:
        emit({"file": str(folder), "created": [str(path) for path in created]})
    elif created:
        for path in created:
            say(f"Created {path}")
        command = f"adrs check --site {quote(str(folder))}"
        say(f"Keep a copy of the secrets somewhere safe. Next: {command}")
    else:
        say(f"{folder} already has everything.")


def check(
    folder: SiteFolder,
    as_json: Json = False,
    sources: SharedSources = None,
    alerts: PastAlerts = None,
) -> None:
    """Validate a site's file, keys and certificate, and find what in it can never act."""
    from adrs.site.deafness import deafness
    from adrs.site.folder import load_site, load_sources
    from adrs.site.profiles import build_for
    from adrs.site.sources import terms_of

    with failing_as_json(as_json, folder):
        site = load_site(folder)
        shared = load_sources(sources) if sources else []
        findings = deafness(site.file, shared)
        warnings = list(dict.fromkeys([*map(str, findings), *_other_warnings(site)]))
        survey = None
        if alerts:
            from adrs.cli.starting import survey_alerts

            survey = survey_alerts(alerts, (site.file.site.latitude, site.file.site.longitude))
    counts = {
        "boards": len(site.file.board),
        "outputs": sum(len(board.outputs) for board in site.file.board),
        "rules": len(site.file.rule),
    }
    builds = {board.id: build_for(board) for board in site.file.board}
    terms = terms_of([*site.file.source, *shared], site.file.site.intensity_scale == "jma")
    if as_json:
        facts = {"site": site.id, **counts, "builds": builds, "warnings": warnings, "terms": terms}
        hearing = {"deaf": any(f.deaf for f in findings), "deafness": list(map(str, findings))}
        emit({"file": str(folder)} | facts | hearing | {"suggested": survey and asdict(survey)})
        return
    for warning in warnings:
        complain(warning, "warning")
    totals = ", ".join(f"{n} {name if n != 1 else name[:-1]}" for name, n in counts.items())
    for line in _verdict(site, findings, totals):
        say(line)
    for board in site.file.board:
        say(f"  {board.id}: {builds[board.id]} build, on {board.profile}")
    if terms:
        say("Terms of early warnings, in short. Read each service's own before you rely on it.")
        for sentence in terms:
            say(f"  {sentence}")
    for line in survey.lines() if survey else ():
        say(line)


def _other_warnings(site: "Site") -> list[str]:
    """Raises AdrsError for a key or a certificate that cannot be used."""
    from adrs.gateway.channels import Channel
    from adrs.service.notifying import site_webhook
    from adrs.site import checks
    from adrs.site.board_config import real_network
    from adrs.site.floors import calibration_warnings
    from adrs.site.secrets import RADIO_KEY, RESPONDER_TOKEN

    warnings = [str(warning) for warning in checks.warnings(site.file)]
    warnings += map(str, checks.build_warnings(site.file.board))
    warnings += map(str, calibration_warnings(site.file, site.folder))
    if missing := site.secrets.missing():
        warnings.append(f"secrets: no {' or '.join(missing)}. {site.secrets.how_to_replace()}")
    else:
        site.secrets.public_keys()
        site.secrets.required(RESPONDER_TOKEN)
        site.secrets.required(RADIO_KEY)
    warnings += site.secrets.stray_spaces()
    # What adrs flash and adrs serve would refuse.
    for read in (real_network, site_webhook):
        try:
            read(site)
        except AdrsError as error:
            warnings.append(str(error))
    for source in site.file.source:
        Channel.resolve(source, site.folder)
    if site.file.broker.url and site.broker().tls:
        site.broker().authorities()
    return warnings


def _verdict(site: "Site", findings: "list[Finding]", totals: str) -> list[str]:
    from adrs.site.deafness import feels_shaking, lacks_only_a_source

    feels = feels_shaking(site.file)
    if lacks_only_a_source(site.file, findings):
        return [
            f"{site.id} is valid: {totals}.",
            "But NOTHING BRINGS IT ALERTS, since it has no source. It acts only on alerts that you"
            f" or another signer send{', and on shaking that it feels' * feels}.",
        ]
    if any(finding.deaf for finding in findings):
        rest = " Only its accelerometers can act." * feels
        return [
            f"{site.id} is DEAF: no agency's alert can move anything.{rest}"
            f" The warnings say why. It has {totals}."
        ]
    if findings:
        return [f"{site.id} can act, but NOT IN FULL: see the warnings. It has {totals}."]
    if not site.file.alert_rules:
        return [f"{site.id} is valid, and acts only on shaking that it feels: {totals}."]
    return [f"{site.id} is valid: {totals}."]

"""`adrs alert compose`."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from adrs.cli.options import parse_position
from adrs.errors import AdrsError

_SITE_RADIUS_KM = 5


def compose(
    sender: Annotated[str, Option(help="Boards act only on the senders in their site file.")],
    event: Annotated[str, Option(help="Such as Earthquake or Tsunami.")] = "Earthquake",
    site: Annotated[
        Path | None, Option(metavar="DIR", help="Add a 5 km circle around this site.")
    ] = None,
    circle: Annotated[
        list[str] | None, Option(metavar='"LAT,LON KM"', help="An area, as a centre and a radius.")
    ] = None,
    polygon: Annotated[
        list[str] | None, Option(metavar='"LAT,LON LAT,LON ..."', help="An area, as its corners.")
    ] = None,
    geocode: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="An area by its code, such as SAME=006075."),
    ] = None,
    area: Annotated[str, Option(help="The area in words.")] = "Alert area",
    status: Annotated[str, Option(help="Only Actual switches anything.")] = "Actual",
    msg_type: Annotated[str, Option("--type", help="Alert, Update or Cancel.")] = "Alert",
    replaces: Annotated[
        list[Path] | None, Option(metavar="FILE", help="The alert to update or cancel.")
    ] = None,
    category: Annotated[
        str, Option(help="CAP's category, such as Geo, Met, Safety or Fire.")
    ] = "Geo",
    urgency: Annotated[
        str, Option(help="Immediate, Expected, Future, Past or Unknown.")
    ] = "Immediate",
    severity: Annotated[
        str, Option(help="Extreme, Severe, Moderate, Minor or Unknown.")
    ] = "Severe",
    certainty: Annotated[
        str, Option(help="Observed, Likely, Possible, Unlikely or Unknown.")
    ] = "Observed",
    response: Annotated[str | None, Option(help="Such as Shelter, Evacuate or AllClear.")] = None,
    minutes: Annotated[float, Option(help="How long it is in force.")] = 30,
    magnitude: Annotated[float | None, Option(help="The earthquake's magnitude.")] = None,
    depth_km: Annotated[float | None, Option(help="The earthquake's depth.")] = None,
    epicentre: Annotated[
        str | None, Option(metavar="LAT,LON", help="Where the earthquake is.")
    ] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Any other CAP parameter.")
    ] = None,
    language: Annotated[str, Option(help="The language of its texts.")] = "en-US",
    headline: Annotated[str | None, Option(help="One line, which boards show.")] = None,
    description: Annotated[
        str | None, Option(help="A longer text, which boards do not show.")
    ] = None,
    instruction: Annotated[str | None, Option(help="What people should do.")] = None,
    identifier: Annotated[str | None, Option(help="A new one by default.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Standard output by default.")] = None,
) -> None:
    """Write a CAP 1.2 alert, dated now. Area, parameter and --replaces flags can be repeated."""
    from adrs.alert import compose as cap
    from adrs.site.folder import load_site

    circles = list(circle or [])
    if site:
        building = load_site(site).file.site
        circles.append(f"{building.latitude:.6f},{building.longitude:.6f} {_SITE_RADIUS_KM}")
    if not (circles or polygon or geocode or epicentre or replaces):
        raise AdrsError("the alert has no area. Give --site, --circle, --polygon or --geocode.")
    draft = cap.Draft(
        sender=sender,
        event=event,
        status=status,
        msg_type=msg_type,
        category=category,
        urgency=urgency,
        severity=severity,
        certainty=certainty,
        response=response,
        language=language,
        headline=headline,
        description=description,
        instruction=instruction,
        lifetime_minutes=minutes,
        area=area,
        circles=circles,
        polygons=polygon or [],
        geocodes=_pairs(geocode, "--geocode"),
        parameters=_quake(magnitude, depth_km, epicentre) + _pairs(parameter, "--parameter"),
        references=_references(replaces or []),
    )
    document = cap.compose(draft if identifier is None else replace(draft, identifier=identifier))
    if out:
        out.write_bytes(document)
    else:
        sys.stdout.buffer.write(document)


def _pairs(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise AdrsError(f'{flag}: "{text}" has no name. Write NAME=VALUE.')
        pairs.append((name, value))
    return pairs


def _quake(
    magnitude: float | None, depth_km: float | None, epicentre: str | None
) -> list[tuple[str, str]]:
    parameters = []
    for name, value, unit in (("Magnitude", magnitude, ""), ("Depth", depth_km, " km")):
        if value is not None:
            if not math.isfinite(value):
                raise AdrsError(f"the {name.lower()} is not a number")
            parameters.append((name, f"{value:.2f}".removesuffix("0") + unit))
    if epicentre is not None:
        latitude, longitude = parse_position(epicentre, "--epicentre")
        parameters.append(("EventLatLon", f"{latitude:.4f},{longitude:.4f} 0"))
    return parameters


def _references(paths: list[Path]) -> list[str]:
    from adrs.alert import reading

    references = []
    for alert in reading.parse(paths) if paths else []:
        if "error" in alert:
            raise AdrsError(f"{alert['file']}: {alert['error']}")
        references.append(f"{alert['sender']},{alert['identifier']},{alert['sent']}")
    return references

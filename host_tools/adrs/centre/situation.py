"""What the dashboard shows: the whole area, and one building floor by floor."""

import time
from collections import Counter, defaultdict
from typing import Any

from sqlalchemy import func, select

from adrs.centre import crashes
from adrs.centre.planning import calls
from adrs.centre.planning.threat import Threat
from adrs.centre.sending import outbox
from adrs.centre.service import Centre
from adrs.centre.store import triage
from adrs.centre.store.accounts import Caller
from adrs.centre.store.schema import blocks, volunteers
from adrs.site.floors import floor_label
from adrs.site.model import Board
from adrs_board.outputs.kinds import STATES

Row = dict[str, Any]

_ON_THE_MAP = 1000
_CRASHES_SHOWN_S = 6 * 3600
_KINDS = ("trapped", "injured", "other", "safe", "rescued")


def overview(centre: Centre, caller: Caller) -> Row:
    with centre.database.reading() as connection:
        tallies = triage.tallies(connection, caller.sites)
        sent = select(volunteers.c.region, func.count()).where(volunteers.c.available)
        teams = {row[0]: row[1] for row in connection.execute(sent.group_by(volunteers.c.region))}
        since = time.time() - _CRASHES_SHOWN_S
        stored = {
            "points": triage.outdoors(connection, _ON_THE_MAP),
            "blocks": [row._asdict() for row in connection.execute(select(blocks))],
            "crashes": crashes.recent(connection, since, 100, False),
            "calls": calls.latest(connection),
            "outbox": outbox.summary(connection),
        }
    reports, people = Counter[str](), Counter[str]()
    by_site: dict[str, Counter[str]] = defaultdict(Counter)
    for tally in tallies:
        kind = triage.kind_of(tally.rank)
        reports[kind] += tally.reports
        people[kind] += tally.people
        by_site[tally.site][kind] += tally.people
    sites = [site for site in centre.sites if caller.sees(site)]
    return stored | {
        "reports": {kind: reports[kind] for kind in _KINDS},
        "people": {kind: people[kind] for kind in _KINDS},
        "volunteers": {"free": teams.pop(None, 0), "sent": sum(teams.values())},
        "sites": [_site(centre, site, by_site[site]) for site in sites],
        "alerts": _alerts(centre, sites),
        "regions": [_region(threat, teams) for threat in centre.threats(tallies)],
        "time": time.time(),
        "troubles": dict(centre.chores.troubles),
    }


def _site(centre: Centre, site: str, people: Counter[str]) -> Row:
    picture, place = centre.pictures[site], centre.places.of_site(site)
    return {
        "id": site,
        "name": centre.building_name(site),
        "latitude": place.latitude,
        "longitude": place.longitude,
        "boards": len(picture.boards),
        "online": len(picture.online()),
        "people": people,
    }


def _alerts(centre: Centre, sites: list[str]) -> list[Row]:
    found: dict[tuple[str, str], Row] = {}
    for site in sites:
        for alert in centre.pictures[site].alerts():
            shown = found.setdefault((alert["sender"], alert["identifier"]), alert | {"sites": 0})
            shown.update(sites=shown["sites"] + 1, acts=shown["acts"] or alert["acts"])
    return sorted(found.values(), key=lambda alert: (not alert["acts"], -alert["sent"]))


def _region(threat: Threat, teams: dict[str, int]) -> Row:
    region = threat.region
    return {
        "id": region.id,
        "name": region.name,
        "outline": region.outline,
        "threat": threat.score,
        "level": threat.level,
        "reports": threat.reports,
        "covered": threat.covered,
        "volunteers": teams.get(region.id, 0),
    }


def building(centre: Centre, site: str) -> Row:
    """From the top floor down, and last those whose floor is not a number."""
    file, picture = centre.sites[site].file, centre.pictures[site]
    people: dict[int | str, Counter[str]] = defaultdict(Counter)
    with centre.database.reading() as connection:
        for floor, label, rank, _, count in triage.by_floor(connection, site):
            people[(label or "unknown") if floor is None else floor][triage.kind_of(rank)] += count
    known = {*people, *(floor.number for floor in file.floor), *(b.floor for b in file.board)}
    order = sorted(known, key=lambda floor: (0, -floor) if isinstance(floor, int) else (1, floor))
    floors = [
        {
            "floor": floor if isinstance(floor, int) else None,
            "label": floor_label(file, floor) if isinstance(floor, int) else floor,
            "people": people[floor],
            "boards": [_board(centre, site, b) for b in file.board if b.floor == floor],
        }
        for floor in order
    ]
    return {
        "id": site,
        "name": centre.building_name(site),
        "alerts": picture.alerts(),
        "floors": floors,
    }


def _board(centre: Centre, site: str, board: Board) -> Row:
    picture = centre.pictures[site]
    health = picture.boards[board.id]
    report, problems = health.report, health.problems(time.time())
    if not picture.connected:
        problems["link"] = "the centre has no broker"
    if refusal := picture.refusals.get(board.id):
        problems["messages"] = refusal
    outputs = []
    for output in board.outputs:
        state = report.outputs.get(output.name) if report else None
        moved = state not in (None, output.normal or STATES[output.kind][0])
        outputs.append({"name": output.name, "kind": output.kind, "state": state, "moved": moved})
    return {
        "id": board.id,
        "place": board.place,
        "online": "link" not in problems,
        "last_contact": health.last_contact and int(health.last_contact),
        "battery_percent": report and report.battery_percent,
        "on_mains": report and report.on_mains,
        "problems": problems,
        "outputs": outputs,
    }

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
from adrs.centre.store.periods import Incident
from adrs.centre.store.schema import blocks, cases, volunteers
from adrs.messaging.faults import NO_BROKER, explain
from adrs.responder.shaking import shaking_by_floor
from adrs.site.floors import floor_label
from adrs.site.model import Board
from adrs_board.messages.incidents import OLDER
from adrs_board.outputs.kinds import STATES

Row = dict[str, Any]

_ON_THE_MAP = 1000
_ANNOUNCED = 20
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
            "calling": triage.newest_calls(connection, caller, _ANNOUNCED),
            "blocks": [row._asdict() for row in connection.execute(select(blocks))],
            "crashes": crashes.recent(connection, since, 100, False),
            "calls": calls.latest(connection),
            "outbox": outbox.summary(connection),
        }
    reports, people, older = Counter[str](), Counter[str](), Counter[str]()
    by_site: dict[str, tuple[Counter[str], Counter[str]]] = defaultdict(_two_counters)
    for tally in tallies:
        reports[triage.kind_of(tally.rank)] += tally.reports
        for counters in ((people, older), by_site[tally.site]):
            _count(counters, tally.rank, tally.period, tally.people)
    sites = [site for site in centre.sites if caller.sees(site)]
    return stored | {
        "reports": {kind: reports[kind] for kind in _KINDS},
        "people": {kind: people[kind] for kind in _KINDS},
        "older": {kind: older[kind] for kind in _KINDS},
        "volunteers": {"free": teams.pop(None, 0), "sent": sum(teams.values())},
        "sites": [_site(centre, site, *by_site[site]) for site in sites],
        "alerts": _alerts(centre, sites),
        "regions": [_region(threat, teams) for threat in centre.threats(tallies)],
        "time": time.time(),
        "troubles": dict(centre.chores.troubles),
    }


def _two_counters() -> tuple[Counter[str], Counter[str]]:
    return Counter(), Counter()


def _count(
    counters: tuple[Counter[str], Counter[str]], rank: int, period: int, people: int
) -> None:
    """Among all people, and among those who called long before the incident."""
    if (kind := triage.kind_of(rank)) in _KINDS:
        for counter in counters[: 1 + (period == OLDER)]:
            counter[kind] += people


def _incident(centre: Centre, site: str) -> Row:
    incident = centre.incidents.by_site.get(site, Incident())
    return {
        "incident": {
            "opened": incident.start and incident.start["time"],
            "closed": incident.closed,
        },
        "notice": centre.pictures[site].notice(),
    }


def _site(centre: Centre, site: str, people: Counter[str], older: Counter[str]) -> Row:
    picture, place = centre.pictures[site], centre.places.of_site(site)
    return {
        "id": site,
        "name": centre.building_name(site),
        "latitude": place.latitude,
        "longitude": place.longitude,
        "boards": len(picture.boards),
        "online": len(picture.online()),
        "people": people,
        "older": older,
    } | _incident(centre, site)


def _alerts(centre: Centre, sites: list[str]) -> list[Row]:
    found: dict[tuple[str, str], Row] = {}
    for site in sites:
        for alert in centre.pictures[site].alerts():
            shown = found.setdefault((alert["sender"], alert["identifier"]), alert | {"sites": 0})
            shown.update(sites=shown["sites"] + 1, acts=shown["acts"] or alert["acts"])
            shown["shaking"] = _worst_shaking(shown["shaking"], alert["shaking"])
    return sorted(found.values(), key=lambda alert: (not alert["acts"], -alert["sent"]))


def _worst_shaking(*by_site: Row | None) -> Row | None:
    """The strongest that is expected at any building, and its soonest arrival at any."""
    known = [shaking for shaking in by_site if shaking]
    if not known:
        return None
    strongest = max(known, key=lambda shaking: shaking["intensity"] or 0)
    arrivals = [shaking["s_wave_at"] for shaking in known if shaking["s_wave_at"]]
    return strongest | {"s_wave_at": min(arrivals, default=None)}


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
    """From the top floor down, and last those that match no floor of the building."""
    file, picture = centre.sites[site].file, centre.pictures[site]
    # By the floor or its words, whether that is unmatched, and then the floor of the board.
    found: dict[tuple[Any, ...], tuple[Counter[str], Counter[str]]] = defaultdict(_two_counters)
    also = cases.c.period, cases.c.unmatched, cases.c.board_floor
    with centre.database.reading() as connection:
        rows = triage.by_floor(connection, site, *also)
    for floor, label, rank, _, count, period, unmatched, board_floor in rows:
        if triage.kind_of(rank) in _KINDS:
            place = (label or "unknown") if floor is None else floor
            _count(found[place, unmatched or floor is None, board_floor], rank, period, count)
    numbers = (*(floor.number for floor in file.floor), *(board.floor for board in file.board))
    floors, shaking = [], shaking_by_floor(list(picture.shaking.values()))
    for place in sorted({*found, *((number, False, None) for number in numbers)}, key=_top_down):
        (floor, unmatched, board_floor), (people, older) = place, found[place]
        floors.append(
            {
                "floor": floor if isinstance(floor, int) else None,
                "label": floor_label(file, floor) if isinstance(floor, int) else floor,
                "unmatched": unmatched,
                "board_floor": board_floor,
                "board_label": None if board_floor is None else floor_label(file, board_floor),
                "people": people,
                "older": older,
                "shaking": None if unmatched else shaking.get(floor),
                "boards": [_board(centre, site, b) for b in file.board if b.floor == floor],
            }
        )
    return {
        "id": site,
        "name": centre.building_name(site),
        "alerts": picture.alerts(),
        "floors": floors,
    } | _incident(centre, site)


def _top_down(place: tuple[Any, ...]) -> tuple[Any, ...]:
    floor, unmatched, board_floor = place
    return (1, str(floor), -(board_floor or 0)) if unmatched else (0, -floor)


def _board(centre: Centre, site: str, board: Board) -> Row:
    picture = centre.pictures[site]
    health = picture.boards[board.id]
    report, problems = health.report, health.problems(time.time())
    if not picture.connected:
        problems["link"] = NO_BROKER
    if refusal := picture.refusals.get(board.id):
        problems["messages"] = refusal
    advice = {source: explain(source, problem) for source, problem in problems.items()}
    if not picture.connected and (uplink := centre.uplinks.get(site)):
        advice["link"] = (
            f"The centre cannot reach {uplink.address.url}, so it cannot see this board. "
            "Check the broker and the network."
        )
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
        "advice": advice,
        "outputs": outputs,
    }

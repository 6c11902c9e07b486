"""The demo's middle: people ask for help with no network, and a responder finds them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adrs.demo.session import Session, wait_for
from adrs.responder.client import BoardClient
from adrs.responder.collecting import MERGED, collect
from adrs.responder.messages import read_messages
from adrs.site.secrets import RESPONDER_TOKEN

DESTROYED, SURVIVOR = "basement", "lobby"
REPLY = "We are on the stairs. Keep knocking."
_THIRD_FLOOR_M = 8.8

# By the board that each phone reaches. No board is on floor 3, but that phone has a barometer.
PEOPLE: dict[str, dict[str, Any]] = {
    "basement": {"id": "a", "status": "injured", "text": "腳受傷，在機房門口", "people": 1},
    "lobby": {"id": "b", "status": "safe", "text": "By the front door", "people": 14},
    "library": {"id": "c", "status": "trapped", "text": "Under a fallen shelf", "people": 2},
}


def collected(session: Session) -> Path:
    return session.site.folder / "rescue" / MERGED


def tell_aftermath(session: Session) -> Iterator[str]:
    building, boards = session.building, session.building.boards
    boards["library"].set_battery(80, on_mains=False)
    session.set_network(False)
    yield "Mains and the router fail. The boards run on, and people post from their phones:"
    for name, fields in PEOPLE.items():
        sensed = {"pressure_pa": building.atmosphere.pressure_pa(_THIRD_FLOOR_M), "corrected": True}
        answer = BoardClient(boards[name].url).ask(
            "/api/messages", fields | (sensed if name == "library" else {})
        )
        holders = " and ".join(answer["stored_on"])
        yield f"  {fields['status']:<8} {fields['text']}  (stored on {holders})"
    responder = BoardClient(boards[SURVIVOR].url, session.site.secrets.required(RESPONDER_TOKEN))
    session.set_power(DESTROYED, False)
    yield f"The {DESTROYED}'s board is destroyed."
    wait_for(
        lambda: responder.request("/api/export")[0]["X-Messages"] == str(len(PEOPLE)), "the copies"
    )
    collect([responder.url], session.site, collected(session).parent)
    yield ""
    yield f"A responder collects from the {SURVIVOR}'s board alone:"
    for message in read_messages(collected(session).read_bytes())[0]:
        floor = f"floor {message.floor_label or message.floor}"
        yield f"  {message.status:<8} {floor:<9} {message.text}  (floor: {message.floor_basis()})"
    responder.ask("/api/notes", {"id": "c", "state": "coming", "text": REPLY})
    phone = BoardClient(boards["library"].url)
    wait_for(lambda: REPLY.encode() in phone.request("/?m=c")[1], "the reply")
    yield f'They reply, and the trapped see it on the library\'s board: "{REPLY}"'
    assert building.router
    building.router.forget()
    session.set_network(True)

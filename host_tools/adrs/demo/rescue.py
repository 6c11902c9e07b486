"""The demo's end: the command centre gets every message, and routes a volunteer."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import httpx

from adrs.centre.service import Centre
from adrs.centre.settings import FILE_NAME, load_settings
from adrs.centre.store.accounts import ADMIN, new_token
from adrs.centre.web.app import serving
from adrs.demo import town
from adrs.demo.aftermath import PEOPLE, collected
from adrs.demo.session import Session, wait_for
from adrs.errors import AdrsError

_SETTINGS = 'name = "Demo centre"\n[map]\nroads = "town.geojson"\n'
_SIGHTINGS: tuple[dict[str, Any], ...] = (
    {"text": "A house has fallen, and I hear voices", "status": "trapped", "people": 3},
    {"text": "Smell of gas in the street", "category": "vital_lines"},
)


class Rescue(ExitStack):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, site = session, session.site
        self._origin = site.file.site.latitude, site.file.site.longitude
        (site.folder / "town.geojson").write_text(town.as_geojson(self._origin))
        (site.folder / FILE_NAME).write_text(_SETTINGS)
        database, broker = site.work_folder() / "centre.sqlite", session.building.broker.url
        centre = self.enter_context(
            Centre([site], load_settings(site.folder), database, broker, print)
        )
        self.url, self.password = self.enter_context(serving(centre)), new_token()
        centre.accounts.put(ADMIN, "admin", self.password)
        self.token = centre.accounts.sign_in(ADMIN, self.password)
        self.volunteer = ""  # their token
        self._client = self.enter_context(
            httpx.Client(base_url=f"{self.url}/api/", trust_env=False, timeout=30)
        )

    def ask(self, path: str, body: Any = None, token: str | None = None) -> Any:
        content = {"content": body} if isinstance(body, bytes) else {"json": body}
        headers = {"Authorization": f"Bearer {token or self.token}"}
        response = self._client.request(
            "GET" if body is None else "POST", path, headers=headers, **content
        )
        if not response.is_success:
            raise AdrsError(f"the centre refused {path}: {response.text}")
        return response.json()

    def tell(self) -> Iterator[str]:
        wait_for(lambda: self.ask("reports")["total"] >= len(PEOPLE), "the boards' messages")
        wait_for(lambda: self.ask("overview")["sites"][0]["online"] == 2, "the boards' return")
        again = self.ask("uploads", collected(self._session).read_bytes())
        yield "The network returns, and both boards forward their copies to the command centre."
        yield f"The responder uploads theirs too, of which {again['new']} are new. The centre has:"
        for report in self.ask("reports")["reports"]:
            floor = f"floor {report['floor_label'] or report['floor']}"
            yield f"  {report['status']:<8} {floor:<9} {report['text']}  ({report['state']})"
        yield ""
        for number, sighting in enumerate(_SIGHTINGS):
            self.ask(
                "witness", sighting | town.offset(self._origin, 800 + 30 * number, 150 * number)
            )
        self.ask("blocks", town.offset(self._origin, 500))
        details = {"name": "Demo volunteer", "skills": ["rescue"]} | town.offset(
            self._origin, 200, 200
        )
        self.volunteer = self.ask("volunteer", details)["token"]
        self.ask("assignments", {})
        destination = self.ask("volunteer", token=self.volunteer)["destination"]
        route = self.ask("volunteer/route", token=self.volunteer)
        yield "Witnesses report from across the river, where no board is. A bridge is down."
        yield f"A volunteer is sent to: {destination}, {route['metres']} m by {route['kind']}"
        for step in route["steps"]:
            yield f"  {step['heading']:<10} {step['metres']:4.0f} m  {step['road'] or ''}".rstrip()

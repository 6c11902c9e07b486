"""Makes the README's pictures, from the demo's building and made-up messages."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from adrs.demo.session import demo_session
from adrs.poster import posters
from adrs.responder.client import BoardClient
from adrs.responder.collecting import collect
from adrs.site.secrets import RESPONDER_TOKEN

IMAGES = Path(__file__).parents[1] / "docs/images"
MESSAGES = {
    "library": {"id": "a", "status": "trapped", "text": "Under a shelf by the window", "people": 2},
    "basement": {"status": "injured", "text": "腳受傷，在機房門口", "people": 1},
    "lobby": {"status": "safe", "text": "Outside by the gate", "people": 14},
}


def main() -> None:
    with demo_session() as session, sync_playwright() as playwright:
        site, boards = session.site, session.building.boards
        token, url = site.secrets.required(RESPONDER_TOKEN), boards["library"].url
        session.send("Earthquake")
        for board, message in MESSAGES.items():
            BoardClient(boards[board].url).ask("/api/messages", message)
        BoardClient(url, token).ask("/api/notes", {"id": "a", "text": "We are on the stairs"})
        collect([board.url for board in boards.values()], site, site.folder / "out")
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 360, "height": 720})
        page.context.add_cookies([{"name": "t", "value": token, "url": url}])
        for name, path in (("ask", "/"), ("sent", "/?m=a&lang=zh"), ("triage", "/responder")):
            page.goto(url + path)
            page.screenshot(path=IMAGES / f"{name}.png")
        page.set_viewport_size({"width": 860, "height": 620})
        page.goto((site.folder / "out/report.html").as_uri())
        page.screenshot(path=IMAGES / "report.png")
        page = browser.new_page()  # free of the report's content security policy
        page.set_content(posters(site.file, [site.board("library")]).decode())
        page.locator("article").screenshot(path=IMAGES / "poster.png")


if __name__ == "__main__":
    main()

"""The dashboard and the phones' pages in Chromium, with no internet."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.alerts import alert, info
from tests.support.centres import at
from tests.support.live import WEB, eventually
from tests.support.services import Receiver
from tests.support.sites import SITE, make_site
from tests.support.towns import write_roads

MARKUP = '<img src=x onerror="window.ran=1">'


@pytest.fixture
def watched(browser):
    """Opens pages. None may fail, reach beyond the centre, run markup or overflow its screen."""
    pages, mishaps = [], []

    def open_page(width, height):
        page = browser.new_page(viewport={"width": width, "height": height})
        page.on("pageerror", lambda error: mishaps.append(error))
        page.on(
            "console", lambda line: "Content Security" in line.text and mishaps.append(line.text)
        )
        page.on("request", lambda r: "//127.0.0.1:" in r.url or mishaps.append(r.url))
        pages.append(page)
        return page

    yield open_page
    assert mishaps == []
    for page in pages:
        assert page.evaluate("[window.ran, document.documentElement.scrollWidth - innerWidth]") == [
            None,
            0,
        ]


@pytest.mark.parametrize("size", [(1920, 1080), (360, 720)], ids=["wall", "phone"])
def test_a_dispatcher_sees_a_message_arrive_and_answers_it(run, serve, watched, size):
    live = run(SITE.replace("[site]", f"[site]\nname = '{MARKUP}'"))
    served, page = serve(site=live.site, broker=live.building.broker), watched(*size)
    served.open_dashboard(page)
    live.send(alert(info(more="<headline>&lt;b>Strong shaking</headline>")))
    live.post(id="a", text=MARKUP, name=MARKUP, status="trapped", people=2, floor=3)
    live.post(text="Outside", status="safe")
    expect(page.locator("#banners")).to_contain_text("<b>Strong shaking")
    expect(page.locator(".floor").first).to_contain_text("2 trapped")
    expect(page.locator(".floor").last).to_contain_text("gas closed")
    expect(page.locator(".pin.trapped")).to_have_text("2")
    expect(page.locator("#cards .said")).to_have_text([MARKUP])
    page.get_by_role("button", name="Answer").click()
    page.get_by_label("Reply").fill("Five minutes")
    page.get_by_role("button", name="Help is coming").click()
    expect(page.locator("#cards")).to_contain_text("on the sender's board")
    assert "Five minutes" in WEB.get(live.url() + "/?m=a").text
    page.get_by_label("State").select_option("")
    page.get_by_label("Search").fill("outs")
    expect(page.locator("#cards .said")).to_have_text(["Outside"])
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 2
    page.locator("#map").click(position={"x": 120, "y": 150})
    expect(page.get_by_role("button", name="New report here")).to_be_visible()
    expect(page.locator(".leaflet-pan-anim")).to_have_count(0)  # the map moves to fit the popup
    page.get_by_role("button", name="New report here").click()
    page.get_by_label("What has happened").fill("Wall down outside")
    page.get_by_role("button", name="Save report").click()
    expect(page.locator("#cards .said")).to_have_count(2)
    served.close()
    expect(page.locator("#banners")).to_contain_text("NO CONNECTION")


def test_from_a_witness_to_a_call_to_a_volunteers_report(serve, watched, stack, tmp_path):
    hook, site = stack.enter_context(Receiver()), make_site(tmp_path)
    (site.secrets.folder / "volunteer-webhook").write_text(hook.url + "/hook")
    served = serve(f'[map]\nroads = "{write_roads(tmp_path / "town.geojson").name}"', site)
    wall, phone = watched(1600, 900), watched(360, 720)
    phone.goto(served.url + "/report")
    phone.get_by_label("What do you see").fill("A house has fallen")
    phone.get_by_label("Kind").select_option("emergency")
    phone.get_by_label("Latitude").fill("24.01,")
    phone.get_by_role("button", name="Send report").click()
    expect(phone.locator("#notice")).to_contain_text("write the position")
    phone.get_by_label("Latitude").fill("{latitude}, {longitude}".format(**at(800)))
    phone.get_by_role("button", name="Send report").click()
    expect(phone.locator("#notice")).to_contain_text("has your report")

    served.open_dashboard(wall)
    place = "{latitude:.5f}, {longitude:.5f}".format(**at(800))
    expect(wall.locator("#cards").get_by_text(re.compile(f"witness · {place}$"))).to_be_visible()
    wall.get_by_role("button", name="Settings").click()
    wall.locator("#scores").get_by_label("Emergency").fill("99")
    wall.get_by_role("button", name="Save scores").click()
    wall.get_by_role("button", name="Volunteers").click()
    wall.get_by_label("Draft").fill("Please come")
    wall.get_by_role("button", name="Approve and send").click()
    assert eventually(lambda: hook.hooks)[0]["text"] == "Please come"

    phone.context.grant_permissions(["geolocation"])
    phone.context.set_geolocation(at(200))
    phone.goto(served.url + "/volunteer")
    phone.get_by_label("Name").fill(MARKUP)
    phone.get_by_label("Rescue").check()
    phone.locator("#registration").get_by_role("button", name="Use this phone's position").click()
    expect(phone.get_by_label("Where are you")).not_to_be_empty()
    phone.get_by_role("button", name="Register").click()
    expect(wall.locator("#volunteer-list h3")).to_have_text(MARKUP)
    wall.get_by_role("button", name="Assign those").click()
    expect(phone.locator("#steps")).to_contain_text("North on Avenue F")
    phone.context.set_geolocation(at(500))
    phone.get_by_role("button", name="The road is blocked").click()
    expect(phone.locator("#steps")).to_contain_text("Avenue J")
    expect(wall.locator(".pin.block")).to_have_count(1)
    with phone.expect_download() as download:
        phone.get_by_role("button", name="Save as GPX").click()
    assert "<trkpt" in download.value.path().read_text()
    phone.get_by_label("What do you see").fill("Two are out")
    phone.get_by_role("button", name="Send report").click()
    wall.get_by_role("button", name="Situation").click()
    expect(wall.locator("#cards")).to_contain_text("Two are out")


def test_a_viewer_gets_no_controls_and_a_responder_signs_in_with_the_token(
    serve, watched, tmp_path
):
    served, page = serve(), watched(1280, 720)
    served.signed_in("viewer")
    served.responder.ask("reports", {"text": "Help", "name": "Private"})
    served.open_dashboard(page, "viewer")
    expect(page.locator("#cards")).to_contain_text("Help")
    assert "Private" not in page.content()
    expect(page.locator("nav button:visible")).to_have_text(["Situation", "Crashes"])
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Password, or").fill(
        (tmp_path / "secrets/responder-token").read_text().strip()
    )
    page.get_by_role("button", name="Sign in").click()
    expect(page.locator("#cards")).to_contain_text("Private")
    content = b'{"id": "a", "text": "Uploaded", "status": "", "origin": "hall"}'
    page.set_input_files(
        "#upload-file", {"name": "m.jsonl", "mimeType": "text/plain", "buffer": content}
    )
    expect(page.locator("#cards")).to_contain_text("Uploaded")

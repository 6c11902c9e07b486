"""`adrs demo`: its story, its live page in Chromium, and the wheel that carries it."""

import os
import pty
import re
import signal
import subprocess
import urllib.request
from urllib.error import HTTPError

import pytest
from playwright.sync_api import expect

from tests.support.command import ADRS
from tests.support.live import HTTP
from tests.support.wheel import installed_wheel


@pytest.fixture
def url():
    """The demo's page, with the demo run at a terminal."""
    ours, theirs = pty.openpty()
    with (
        subprocess.Popen([*ADRS, "demo"], stdin=theirs, stdout=theirs) as demo,
        open(ours) as screen,
    ):
        os.close(theirs)
        try:
            yield next(found[0] for line in screen if (found := re.search(r"http://\S+", line)))
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait() == 0


def test_the_wheel_alone_tells_the_whole_disaster_and_exits():
    data = ("adrs/floor/shipped/trees.npz", "adrs/_data/samples/rss/survey.csv")
    assert all((installed_wheel() / name).is_file() for name in (*data, "adrs_board/vendor/NOTICE"))
    # The working folder comes first on the path, ahead of the checkout.
    story = subprocess.check_output([*ADRS, "demo"], cwd=installed_wheel(), text=True)
    assert "Severe earthquake, magnitude 6.8" in story
    assert re.search(r"expect CWA intensity 5-, and count down:\n(.* in \d s\n)*.*arrives", story)
    switched = re.findall(r"[\d.]+ ms .* (\w+) +\S+ → (\w+)", story)
    assert dict(switched) == {
        **{"door": "open", "window": "open", "gas": "closed"},
        **{"power": "off", "alarm": "on", "lift": "recalled"},
    }
    by_responder, at_centre = story.split("The network returns")
    people = [("trapped", "3"), ("injured", "B1"), ("safe", "1")]
    for part in (by_responder, at_centre):
        assert re.findall(r"^  (\w+) +floor (\w+) ", part, re.MULTILINE) == people
    assert "Under a fallen shelf  (coming)" in at_centre
    assert "of which 0 are new" in at_centre
    assert re.search(r"sent to: North of Example school, \d+ m by road(.|\n)*Avenue J", at_centre)


def test_the_page_sends_alerts_cuts_the_network_and_kills_a_board(url, browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    page.goto(url)

    def click(name, within="body"):
        page.locator(within).get_by_role("button", name=name, exact=True).click()

    def shows(output, state):
        expect(page.locator(f"[data-name={output}] strong")).to_have_text(state)

    floors = ["Floor 2: Library", "Floor 1: Lobby", "Floor B1: Plant room"]
    expect(page.locator("article h2")).to_have_text(floors)
    shows("siren", "on")
    click("Early warning")
    expect(page.locator("#countdown")).to_contain_text(re.compile(r"in \d+ s\s+Expected intensity"))
    click("Cancel the alerts")
    shows("siren", "off")
    expect(page.locator("#countdown strong")).to_have_text("No countdown")
    shows("gas-main", "closed")
    click("Jam the gas valve")
    click("Reset the building")
    expect(page.locator("[data-name=gas-main] em")).to_have_text("it did not move to open")
    click("Free the gas valve")
    expect(page.locator("[data-name=gas-main] em")).to_have_text("")
    click("Kill this board", "#board-lobby")
    expect(page.locator("#board-lobby .condition")).to_have_text("lobby: down")
    click("Cut the network")
    click("Flood")
    expect(page.locator("#board-basement .condition")).to_have_text("basement: no broker")
    shows("sump-pump", "off")
    click("Restore the network")
    shows("sump-pump", "on")
    shows("warning-sign", "off")
    click("Switch it on")
    shows("warning-sign", "on")
    click("Reset the building")
    shows("gas-main", "open")
    click("Cut the network")
    click("Strong shaking")
    shows("gas-main", "closed")
    shows("stair-door", "open")
    assert errors == []
    expect(page.locator("#timeline")).not_to_contain_text(re.compile("not signed|a repeat"))
    token = page.locator("#token").inner_text()
    for link, label, secret, shown in (
        (page.locator(".responders").first, "token", token, "#totals"),
        (page.locator("#centre a"), "Password, or", token, "#cards"),
    ):
        other = browser.new_page()
        other.goto(link.get_attribute("href"))
        other.get_by_label(label).fill(secret)
        other.get_by_role("button", name="Sign in").click()
        expect(other.locator(shown)).to_be_visible()
    for elsewhere in ({"Origin": "https://example.com"}, {"Host": "example.com"}):
        with pytest.raises(HTTPError, match="403"):
            HTTP.open(urllib.request.Request(url + "reset", b"", elsewhere))

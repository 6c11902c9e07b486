"""One person's call, from the first tap to the end of the incident: two boards and the centre."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.alerts import alert
from tests.support.command import adrs
from tests.support.live import eventually
from tests.support.responders import listed, responder_page, totals
from tests.support.sites import tower


@pytest.mark.builds("full")
def test_four_taps_at_two_boards_are_three_people(run, serve, browser, phone):
    live = run(tower(1, 2))
    served, wall = serve(site=live.site, broker=live.building.broker), browser.new_page()
    served.open_dashboard(wall)
    live.alert(alert())
    victim = phone(True)

    def tap(button, messages):
        victim.get_by_role("button", name=button, exact=True).click()
        eventually(lambda: len(served.admin.reports()) == messages)
        expect(victim.locator(".said")).to_have_count(messages)

    victim.goto(live.url("f1"))
    tap("I am trapped", 1)
    victim.get_by_text("Add details first").click()
    victim.get_by_label("How many people").fill("3 people")
    victim.get_by_label("Floor").fill("5F")
    tap("I am trapped", 2)
    victim.goto(live.url("f2"))
    tap("I am trapped", 3)
    expect(wall.locator("#totals .trapped b")).to_have_text("3")
    expect(wall.locator("#cards .case")).to_have_count(1)
    for board in ("f1", "f2"):
        eventually(lambda board=board: totals(live, board).get("5") == [3, 0, 0, 0, 0])

    expect(wall.locator("#cards .case")).to_contain_text("3 messages")
    wall.get_by_role("button", name="Answer").click()
    wall.get_by_label("Reply").fill("Do NOT use stair A")
    wall.get_by_role("button", name="Help is coming").click()
    expect(victim.locator(".reply")).to_contain_text("Do NOT use stair A")
    victim.get_by_label("Answer").fill("We will take stair B")
    tap("Send", 4)
    expect(victim.locator(".reply")).to_contain_text("Do NOT use stair A")
    expect(wall.locator("#cards .case")).to_contain_text("We will take stair B")

    tap("I am safe", 5)
    expect(wall.locator("#totals .safe b")).to_have_text("3")
    expect(wall.locator("#totals")).not_to_contain_text(re.compile(r"[1-9]\s*trapped"))
    [case] = served.admin.cases()
    assert (case["status"], case["floor"], case["people"]) == ("safe", 5, 3)
    eventually(lambda: totals(live, "f1") == {"All": [0, 0, 0, 3, 0], "5": [0, 0, 0, 3, 0]})

    adrs("announce", *live.flags(), "--text", "The <b>gas</b> is off")
    expect(victim.locator(".notice")).to_contain_text("The <b>gas</b> is off")
    adrs("incident", "close", *live.flags())
    assert live.export("f1") == live.export("f2") == []
    live.post("f1", text="The next day")
    eventually(lambda: len(served.admin.cases()) == 2)


@pytest.mark.builds
def test_a_dispatchers_changes_reach_the_boards_page(live, serve):
    admin = serve(site=live.site, broker=live.building.broker).admin
    for sender in "abc":
        live.post(sender=sender, id=sender, status="trapped", text=sender, people=2)
    eventually(lambda: len(admin.cases()) == 3)
    a, b, c = sorted(case["number"] for case in admin.cases())
    admin.ask(f"cases/{a}/merge", {"cases": [b]})
    eventually(lambda: len(listed(live)) == 2)
    admin.ask(f"cases/{a}/corrections", {"people": 7, "floor": 4})
    admin.ask(f"cases/{c}/notes", {"state": "false"})
    headings = ("trapped&#32;×7, floor 4", "false&#32;×2")
    eventually(lambda: all(heading in responder_page(live) for heading in headings))
    live.post(sender="b", status="injured")
    assert "injured&#32;×7, floor 4" in responder_page(live)
    assert len({message["case"] for message in live.export()}) == 2

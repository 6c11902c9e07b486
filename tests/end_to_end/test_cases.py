"""One sender's conversation, on the phone, on the responders' page and in the report."""

import csv
import json
import re
import secrets
import time
from binascii import crc32

import pytest
from playwright.sync_api import expect

from adrs.responder.collecting import collect
from tests.support.alerts import alert
from tests.support.earthquakes import SITE as QUAKE_SITE
from tests.support.earthquakes import STRONG, earthquake, update
from tests.support.live import WEB, eventually
from tests.support.responders import listed, responder_page, totals
from tests.support.sites import tower
from tests.support.storage import rewrite


@pytest.mark.builds
def test_no_call_is_refused_or_misfiled_for_how_it_was_typed(run, tmp_path):
    live = run(tower(1, 5), start=False)
    live.building.start(["f1"])
    typed = [
        ("2-3", "5F"),
        ("5+", "5th"),
        ("two", "４階"),
        ("many " * 20, "by the lifts"),
        (2.5, [1]),
    ]
    for people, floor in typed:
        assert live.post(status=" Trapped", people=people, floor=floor).status_code == 201
    names = ("people", "people_text", "floor", "floor_text", "board_floor")
    assert [[message.get(name) for name in names] for message in live.export()[:4]] == [
        [3, "2-3", 5, "5F", None],
        [5, "5+", 5, "5th", None],
        [2, "two", 4, "４階", None],
        [None, "many " * 8, "by the lifts", None, 1],
    ]
    assert "floor “by the lifts”?</span>&#32;Near the board on 1" in responder_page(live)
    collect([live.url()], live.site, tmp_path / "out")
    with (tmp_path / "out/cases.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["people"], row["floor"]) for row in csv.DictReader(file)]
    assert rows[:4] == [("3", "5"), ("5", "5"), ("2", "4"), ("1", "")]


@pytest.mark.builds
def test_a_sender_is_one_case_whose_replies_stay_and_whose_secret_does_not(live):
    first = live.post(sender="secret", id="1", status="trapped", text="[a]", people=3).json()
    live.post(sender="another", id="1", status="injured", text="[b]").raise_for_status()
    key = live.export()[0]["key"]
    note = {"id": "1", "key": key, "text": "Do NOT use stair A", "state": "rescued"}
    live.as_responder("/api/notes", body=note).raise_for_status()
    assert listed(live) == ["[b]", "[a]"]
    for number in range(220):
        live.post(sender="secret", id=f"more-{number}", text="[c]").raise_for_status()
    assert sorted(listed(live)) == ["[b]", "[c]"]
    assert "trapped&#32;×3" in responder_page(live)  # calling again has reopened it
    assert "Do NOT use stair A" in WEB.get(live.url() + "/?m=more-29").text
    export = live.as_responder("/api/export").text
    assert (export.count(first["case"]), "secret" in export) == (221, False)


@pytest.mark.builds("full")
def test_old_pranks_sink_and_floors_that_an_earlier_release_stored_are_matched(live, tmp_path):
    def with_old_calls(log):
        for seq, (age_s, text) in enumerate([(60 * 86400, "prank")] * 40 + [(3720, "real")], 1):
            record = {"id": str(seq), "text": text, "origin": "hall", "seq": seq, "floor": "1F"}
            record |= {"status": "trapped", "time": int(time.time()) - age_s}
            rest = f" {seq:06x} {secrets.token_hex(12)}01{json.dumps(record)}\n".encode()
            log += b"%08x" % crc32(rest) + rest
        return log

    rewrite(live.board, "messages.log", with_old_calls)
    live.building.start()
    assert (listed(live)[:2], list(totals(live))) == (["real", "prank"], ["All", "1"])
    live.alert(alert())
    live.post(status="safe")
    assert listed(live)[0] == "real"
    assert responder_page(live).count("older than the incident") == 30
    collect([live.url()], live.site, tmp_path / "out")
    assert "real" in (tmp_path / "out/cases.csv").read_text().splitlines()[1]


@pytest.mark.builds("full")
def test_a_call_that_comes_while_a_responder_reads_is_not_closed_by_their_tap(live):
    live.post(sender="s", status="trapped")
    form = dict(re.findall(r'type="hidden" name="(\w+)" value="(\w*)"', responder_page(live)))
    live.post(sender="s", text="There is a child here too")
    token = live.site.secrets.required("responder-token")
    WEB.post(live.url() + "/responder", data=form | {"state": "rescued", "token": token})
    assert live.export()[0]["state"] == "rescued"
    assert totals(live)["All"] == [1, 0, 0, 0, 0]


@pytest.mark.builds("full")
def test_a_phone_that_moves_between_boards_that_are_apart_and_have_no_clock(run, phone):
    live = run(tower(1, 2), start=False)
    live.building.time.reachable, live.building.air.isolated = False, {"f2"}
    live.building.start()
    for _ in range(5):
        live.post("f1", text="raises this board's counter", status="safe")
    victim = phone(False)
    for board, button in (("f1", "I am trapped"), ("f1", "I am injured"), ("f2", "I am safe")):
        victim.goto(live.url(board))
        victim.get_by_role("button", name=button).click()
    code = victim.locator("#code").inner_text()
    live.building.air.isolated = set()
    eventually(lambda: len(live.export("f1")) == 8)
    assert totals(live)["All"] == [0, 0, 0, 6, 0]

    borrowed = phone(False)
    borrowed.goto(live.url("f1"))
    expect(borrowed.get_by_role("status")).to_have_count(0)  # though its address is the same
    borrowed.get_by_text("I have a code").click()
    borrowed.get_by_label("Your code").fill(code.lower().replace("-", " "))
    borrowed.get_by_role("button", name="Go on").click()
    expect(borrowed.locator(".said")).to_have_text([re.compile(s) for s in ("Safe", "Inj", "Trap")])
    borrowed.get_by_role("link", name="for someone else").click()
    borrowed.get_by_role("button", name="I am trapped").click()
    assert totals(live)["All"] == [1, 0, 0, 6, 0]

    # Neither a call for someone else nor an address that is passed on mixes two people up.
    victim.get_by_role("link", name="for someone else").click()
    victim.get_by_role("button", name="I am injured").click()
    victim.get_by_role("link", name="Back to my own call").click()
    expect(victim.locator("#code")).to_have_text(code)
    victim.get_by_label("Answer").fill("Door code 4471")
    victim.get_by_role("button", name="Send", exact=True).click()
    victim.get_by_role("link", name="Español").click()
    stranger = phone(False)
    stranger.goto(victim.url)
    expect(victim.get_by_role("status")).to_contain_text("4471")
    assert not any(secret in stranger.content() for secret in ("4471", code.replace("-", "")))


@pytest.mark.builds("full")
def test_the_responders_page_with_200_cases(run, phone):
    live = run(tower(1, 5), start=False)
    live.building.start(["f1"])
    for number in range(200):
        status = ("trapped", "injured", None, "safe")[number % 4]
        floor = "somewhere" if number == 7 else f"{1 + number % 5}F"
        live.post(status=status, text=f"[{number}]", floor=floor, people=2).raise_for_status()
    found = totals(live)
    assert list(found) == ["All", "Unclear", "5", "4", "3", "2", "1"]
    assert (found["All"], found["3"]) == ([100, 100, 100, 100, 0], [20, 20, 20, 18, 0])
    assert listed(live, "floor=x") == ["[7]"]
    assert len(listed(live, "floor=1")) == 41

    for script in (True, False):
        page = phone(script)
        token = live.site.secrets.required("responder-token")
        page.context.add_cookies([{"name": "t", "value": token, "url": live.url()}])
        page.goto(live.url() + "/responder")
        assert page.locator("#p0").bounding_box()["height"] < 100
        row = page.locator("#p20")
        row.locator("summary").click()
        buttons = [button.bounding_box() for button in row.get_by_role("button").all()]
        assert len({(box["y"], box["height"]) for box in buttons}) == 1
        row.get_by_role("button", name="Rescued").click()
        expect(page.locator("#totals tr").nth(1)).to_contain_text("98" if script else "96")
        expect(row).to_be_in_viewport()
        expect(page.locator("#totals")).not_to_be_in_viewport()


@pytest.mark.builds("full")
def test_an_open_page_counts_down_to_the_shaking(run, phone):
    live, page = run(QUAKE_SITE), phone(True)
    page.goto(live.url() + "/?lang=ja")
    assert live.alert(update(earthquake(), 1, STRONG))["act"]
    expect(page.locator("#shaking")).to_contain_text(re.compile(r"あと約 \d+ 秒予想震度 \d"))
    left = int(page.locator("#count big").inner_text())
    live.board.kill()
    eventually(lambda: int(page.locator("#count big").inner_text()) <= left - 2)

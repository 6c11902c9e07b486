"""The responders' routes on a board, and `adrs collect`."""

import csv
import json
import random
import re
import time
from html import unescape

import pytest
from playwright.sync_api import expect

from adrs.responder.client import BoardClient
from adrs.responder.collecting import collect
from tests.support.command import adrs, adrs_json
from tests.support.live import WEB, eventually
from tests.support.sites import tower
from tests.support.storage import rewrite


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_nothing_private_opens_without_the_token_and_guessing_is_slow(live):
    live.post(id="a", text="a", name="Private")
    for method, path in [
        ("GET", "/api/export"),
        ("GET", "/responder"),
        ("POST", "/api/notes"),
        ("POST", "/api/collected"),
        ("POST", "/responder"),
    ]:
        response = WEB.request(method, live.url() + path, data={"download": "1", "id": "a"})
        assert (response.status_code, "Private" in response.text) == (401, False)
    began = time.monotonic()
    for guess in range(7):
        headers = {"Authorization": f"Bearer {guess}"}
        assert WEB.get(live.url() + "/api/export", headers=headers).status_code == 401
    assert time.monotonic() - began > 1.9
    assert live.export()[0]["name"] == "Private"


@pytest.mark.builds("full")
def test_triage_puts_the_urgent_first_and_the_rescued_last(live):
    statuses = ["safe", None, "injured", "trapped"] * 9
    for number, status in enumerate(statuses):
        live.post(id=str(number), text=f"[{number}]", status=status)
    assert live.as_responder("/api/notes", body={"id": "3", "state": "rescued"}).status_code == 201
    assert live.as_responder("/api/notes", body={"id": "none", "state": "seen"}).status_code == 404
    cookie = {"Cookie": "t=" + live.site.secrets.required("responder-token")}
    seen, path = [], "/responder"
    while path:
        page = WEB.get(live.url() + path, headers=cookie).text
        seen += map(int, re.findall(r"<q>\[(\d+)]</q></summary>", page))
        path = unescape(next(iter(re.findall(r'href="([^"]+)">More', page)), ""))
    assert seen == [n for first in (7, 2, 1, 0) for n in range(first, 36, 4)] + [3]


def test_collect_merges_boards_and_downloads_and_carries_on_past_a_dead_one(run, tmp_path):
    live, out = run(tower(1, 2, 20, 40)), tmp_path / "out"
    for board in ("f1", "f20", "f40"):
        live.post(board, id=board, text=f"at {board}", status="trapped" if board == "f20" else None)
    eventually(lambda: live.texts("f2") == ["at f1"])
    download = tmp_path / "f40.jsonl"
    download.write_text(live.as_responder("/api/export", "f40").text, encoding="utf-16")
    live.as_responder("/api/notes", "f2", {"id": "f1", "text": "coming"})
    live.building.boards["f40"].kill()
    flags = ("--site", live.site.folder, "--out", out)
    assert "No rescuer has collected" in WEB.get(live.url("f20") + "/?m=f20").text
    results = adrs_json("collect", *map(live.url, ("f40", "f1", "f2", "f20")), *flags, status=1)
    assert [result.get("new") for result in results] == [None, 1, 0, 1]
    assert "no answer" in results[0]["error"]
    assert "Not collected: " + live.url("f40") in (out / "report.html").read_text()
    assert "A rescuer has collected it" in WEB.get(live.url("f20") + "/?m=f20").text
    for _ in range(2):
        adrs("collect", download, live.url("f1"), *flags)
    first, *others = lines(out / "messages.jsonl")
    assert (first["id"], [message["id"] for message in others]) == ("f20", ["f1", "f40"])
    assert (others[0]["stored_on"], others[0]["state"]) == (["f1", "f2"], "seen")
    assert [reply["text"] for reply in others[0]["replies"]] == ["coming"]
    features = json.loads((out / "messages.geojson").read_text())["features"]
    assert [feature["geometry"]["coordinates"] for feature in features] == [[121.6, 24.0]] * 3


def test_a_damaged_record_is_reported_and_the_rest_are_collected(live, tmp_path):
    for number in range(20):
        live.post(id=str(number), text=f"text-{number}-")
    rewrite(live.board, "messages.log", lambda log: log.replace(b"text-7-", b"text-X-"))
    live.building.start()
    for _ in range(2):
        [result] = collect([live.url()], live.site, tmp_path / "out")
        assert (result["messages"], result["damaged"]) == (19, 1)
    assert "1 damaged record" in (tmp_path / "out/report.html").read_text()
    assert "A rescuer has collected it" in WEB.get(live.url() + "/?m=1").text


def test_an_export_that_is_cut_short_is_kept_and_not_called_collected(live, tmp_path, monkeypatch):
    for number in range(3):
        live.post(id=str(number), text="a")
    request = BoardClient.request

    def cut(*arguments):
        headers, content = request(*arguments)
        return headers, content[:-20]

    monkeypatch.setattr(BoardClient, "request", cut)
    [result] = collect([live.url()], live.site, tmp_path / "out")
    assert "only 2 of its 3" in result["error"]
    assert len(lines(tmp_path / "out/messages.jsonl")) == 2
    assert "No rescuer has collected" in WEB.get(live.url() + "/?m=1").text


def test_a_browser_can_tell_a_whole_download_from_one_cut_short(live, phone, tmp_path):
    for number in range(3):
        live.post(id=str(number), text="震" * 500)
    token = live.site.secrets.required("responder-token")
    response = WEB.post(live.url() + "/responder", data={"token": token, "download": "1"})
    assert (response.http_version, response.headers["Transfer-Encoding"]) == ("HTTP/1.1", "chunked")

    page = phone(True)
    page.context.add_cookies([{"name": "t", "value": token, "url": live.url()}])
    page.goto(live.url() + "/responder")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download all").click()
    download.value.save_as(tmp_path / "all.jsonl")
    assert lines(tmp_path / "all.jsonl") == live.export()
    assert len(live.export()) == 3


@pytest.mark.builds
def test_the_longest_messages_cut_no_response_short(live):
    chance = random.Random(1)
    texts = [chance.choice(["x", "震", "🌊", "<", '"', "\1"]) * 500 for _ in range(120)]
    for number, text in enumerate(texts):
        answer = live.post_until_answered(id=str(number), text=text, name="震" * 80)
        assert answer.status_code == 201
    live.power_cut()
    cookie = {"Cookie": "t=" + live.site.secrets.required("responder-token")}
    for number in range(0, 60, 3):
        triage = WEB.get(live.url() + f"/responder?from={number}", headers=cookie)
        assert triage.text.count("</article>") == 30
        assert WEB.get(live.url() + f"/?m={number}&before={number + 20}").text.endswith("</html>")
    for _ in range(10):
        assert live.texts() == texts


def test_a_note_reaches_only_its_own_message_when_two_share_an_id(run):
    live = run(tower(1, 2), start=False)
    live.building.air.isolated = {"f2"}
    live.building.start()
    for board in ("f1", "f2"):
        live.post(board, id="1", text=board)
    live.building.air.isolated = set()
    eventually(lambda: len(live.export("f1")) == 2)
    note = {"id": "1", "state": "rescued"}
    assert live.as_responder("/api/notes", "f1", note).status_code == 409
    key = live.export("f1")[1]["key"]
    assert live.as_responder("/api/notes", "f1", note | {"key": key}).status_code == 201
    assert {m["text"]: m["state"] for m in live.export("f1")} == {"f1": None, "f2": "rescued"}


def test_lines_that_cannot_be_read_are_named_and_never_lost(site, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    content = '{"id": "a", "text": "a", "origin": "hall"}\n{"format": 2}\n'
    for path in (out / "messages.jsonl", tmp_path / "in.jsonl"):
        path.write_text(content)
    [result] = collect([str(tmp_path / "in.jsonl")], site, out)
    assert "line 2 is not a message" in result["error"]
    (tmp_path / "in.jsonl").write_text(content.replace('"a"', '"é"'), encoding="cp1252")
    assert "line 1 is not" in collect([str(tmp_path / "in.jsonl")], site, out)[0]["error"]
    assert [path.read_text() for path in out.glob("unreadable-*")] == [content]


def test_text_stays_text_in_the_spreadsheet_and_the_report(site, tmp_path, browser):
    texts = ["=1+1", " @SUM(A1)", "0912345678", '地震, "x";=1\nmore', "<img src=x>"]
    floors = [1, "B1", 10, 2, -2]
    messages = [
        {"id": "a", "text": text, "contact": "+886 3", "origin": "hall", "floor": floor, "seq": n}
        for n, (text, floor) in enumerate(zip(texts, floors, strict=True))
    ]
    (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, messages)))
    collect([str(tmp_path / "in.jsonl")], site, tmp_path / "out")
    table = tmp_path / "out/messages.csv"
    assert table.read_bytes().startswith(b"\xef\xbb\xbf")
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["text"] for row in rows] == ["'" + text for text in texts[:3]] + texts[3:]
    assert (rows[4]["contact"], rows[4]["floor"]) == ("'+886 3", "-2")
    page = browser.new_page()
    page.set_content((tmp_path / "out/report.html").read_text())
    labels = ["Whole building", "Floor unclear", "Floor 10", "Floor 2", "Floor 1hall", "Floor -2"]
    expect(page.locator("#building tbody th")).to_have_text(labels)
    expect(page.locator("#unclear")).to_contain_text("“B1”, posted at the board on floor 1")
    expect(page.locator("#m5")).to_contain_text("<img src=x>")

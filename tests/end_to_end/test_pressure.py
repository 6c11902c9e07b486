"""Barometers on simulated I²C buses, and the floors that boards tell from them."""

import csv
import json

import pytest
from playwright.sync_api import expect

from adrs.sim.atmosphere import BME280
from adrs.site.floors import read_offsets
from tests.support.command import adrs, adrs_json
from tests.support.live import WEB, eventually
from tests.support.sites import HEAD, RULES

WIDE = str.maketrans("0123456789.", "０１２３４５６７８９．")
STOREYS = {-1: -3.5, 1: 0, 2: 5.5, 3: 9, 12: 12.5, 14: 16}


def building(*boards, every_s=1, storeys=STOREYS):
    """Each board is its floor, and more of its keys. It hangs 2 m above the floor."""
    text = f"{HEAD}{RULES}[pressure]\nevery_s = {every_s}\n"
    for number, height in storeys.items():
        label = 'label = "B1"' if number == -1 else ""
        text += f"[[floor]]\nnumber = {number}\nheight_m = {height}\n{label}\n"
    for floor, more in boards:
        text += f'[[board]]\nid = "f{floor}"\nprofile = "esp32-devkit"\nfloor = {floor}\n'
        text += f"height_m = {storeys[floor] + 2}\n{more}\n"
    return text


def calibrated(tmp_path, *boards):
    content = {"format": 1, "offsets_pa": dict.fromkeys(boards, 40)}
    (tmp_path / "calibration.json").write_text(json.dumps(content))


def phone_on(live, floor):
    return round(live.building.atmosphere.pressure_pa(STOREYS[floor] + 1), 1)


def ask(live, board, pressure, **more):
    return WEB.get(
        live.url(board) + "/api/floor", params={"pressure_pa": pressure, "corrected": 1} | more
    )


def references(live, board):
    found = WEB.get(live.url(board) + "/api/pressure").json()["references"]
    return {reading["source"]: reading for reading in found}


@pytest.mark.parametrize("variant", [{}, {"chip": BME280, "address": 0x77}], ids=["BMP", "BME"])
def test_the_datasheets_example(run, variant):
    live = run(building((1, ""), every_s=30), start=False)
    vars(live.board.sensor).update(counts=(415148, 519888), stuck=True, **variant)
    live.building.start()
    reading = eventually(lambda: live.status()["pressure"])
    assert (reading["pressure_pa"], reading["temperature_c"]) == (100653.3, 25.08)
    assert live.status()["pressure_pa"] == 100653.3


def test_a_phone_gets_its_floor_at_any_board_whatever_the_weather(run, tmp_path):
    calibrated(tmp_path, "f1", "f12")
    live = run(building((1, ""), (3, "barometer = false"), (12, "")))
    for ground_pa in (101_325, 101_025):
        live.building.set_weather(ground_pa)
        air = live.building.atmosphere
        for board in ("f1", "f3", "f12"):
            eventually(
                lambda board=board, air=air: all(
                    abs(reading["pressure_pa"] - air.pressure_pa(reading["height_m"])) < 1
                    for reading in references(live, board).values()
                )
            )
            for floor, height in STOREYS.items():
                found = ask(live, board, phone_on(live, floor)).json()
                assert (found["lowest"], found["floor"], found["highest"]) == (floor,) * 3
                assert found["height_m"] == pytest.approx(height + 1, abs=0.15)
    found = ask(live, "f3", phone_on(live, -1) / 100, to=14).json()
    assert (found["label"], found["floors_up"], found["direction"]) == ("B1", 5, "up 5 floors")
    assert ask(live, "f3", phone_on(live, 2)).json()["references"] == ["f1", "f12"]
    refusals = [ask(live, "f3", 90_000), ask(live, "f3", "nan"), ask(live, "f3", 101_000, to=13)]
    assert [response.status_code for response in refusals] == [422, 400, 400]


@pytest.mark.builds
def test_a_message_says_where_its_floor_is_from(run, tmp_path):
    calibrated(tmp_path, "f1")
    live = run(building((1, "")))
    typed = f"{phone_on(live, 3) / 100:.2f}"
    cases = {
        "nothing": ({}, (1, "board")),
        "label": ({"floor": "b1"}, (-1, "sender")),
        "unknown label": ({"floor": "roof"}, ("roof", "sender")),
        "pressure": ({"pressure_pa": phone_on(live, 14), "corrected": True}, (14, "pressure")),
        "basement": ({"pressure_pa": phone_on(live, -1)}, (-1, "pressure")),
        "contradicted": (
            {"pressure_pa": phone_on(live, 3), "floor": 14, "corrected": "1"},
            (3, "pressure"),
        ),
        "outside": ({"pressure_pa": 95_000}, (1, "board")),
        "typed": ({"pressure_pa": typed.translate(WIDE) + " hPa"}, (3, "pressure")),
        "told": ({"pressure_pa": phone_on(live, 3), "floor": 2.0}, (2, "sender")),
        "told the board's": ({"pressure_pa": phone_on(live, 2), "floor": "１樓"}, (1, "sender")),
        "told another": ({"pressure_pa": phone_on(live, 3), "floor": "B2"}, ("B2", "sender")),
        "mistyped": ({"pressure_pa": "high"}, (1, "board")),
        "no reading": ({"pressure_pa": -1}, (1, "board")),
    }
    for name, (fields, _) in cases.items():
        assert live.post(id=name, text=name, **fields).status_code == 201
    retry = live.post(id="pressure", text="pressure", pressure_pa=phone_on(live, 14) + 2)
    assert retry.status_code == 201
    stored = {message["id"]: message for message in live.export()}
    assert len(live.export()) == len(cases)
    for name, (_, expected) in cases.items():
        assert (stored[name]["floor"], stored[name]["floor_source"]) == expected, name
    assert (stored["contradicted"]["stated_floor"], stored["basement"]["floor_label"]) == (14, "B1")
    assert stored["pressure"]["uncertainty_m"] < 1.5 < 8 < stored["basement"]["uncertainty_m"]
    adrs("post", live.url(), "--text", "app", "--pressure", phone_on(live, 12) / 1000)
    adrs("collect", live.url(), "--site", tmp_path, "--out", tmp_path / "out")
    with (tmp_path / "out/messages.csv").open(encoding="utf-8-sig") as file:
        [row] = [row for row in csv.DictReader(file) if row["text"] == "app"]
    assert (row["floor"], row["floor_source"]) == ("12", "pressure")
    assert "the sender said 14" in (tmp_path / "out/report.html").read_text()


@pytest.mark.builds("compact")
def test_a_reference_is_relayed_with_its_source_and_age_until_it_is_stale(run):
    storeys, none = {1: 0, 2: 20, 3: 40}, "barometer = false"
    live, heard = run(building((1, ""), (2, none), (3, none), storeys=storeys)), []
    live.connection.subscribe(
        live.topics.board("f3", "pressure"), lambda m: heard.append(m.payload)
    )
    for reading in (
        eventually(lambda: live.building.status("f3")["pressure"]),
        json.loads(eventually(lambda: heard)[0]),
    ):
        assert (reading["source"], reading["height_m"], reading["age_s"] >= 2) == ("f1", 2, True)
    high = live.building.atmosphere.pressure_pa(41)
    assert ask(live, "f3", high).json()["floor"] == 3
    live.board.kill()
    eventually(lambda: not references(live, "f2") and not references(live, "f3"))
    assert ask(live, "f3", high).status_code == 503
    live.post("f2", text="a", pressure_pa=high)
    assert (live.export("f2")[0]["floor"], live.export("f2")[0]["floor_source"]) == (2, "board")


def test_a_missing_stuck_or_impossible_sensor_is_reported_and_not_used(run):
    live = run(building((1, ""), (2, "")))
    sensor = live.board.sensor
    for change, problem in [
        ({"plugged": False}, "no BMP280"),
        ({"stuck": True}, "stuck"),
        ({"stuck": "pressure"}, "stuck"),
        ({"counts": (1000, 519888)}, "impossible"),
    ]:
        healthy = dict(vars(sensor))
        vars(sensor).update(change)
        live.board.sense(live.building.atmosphere)
        eventually(lambda problem=problem: problem in live.status()["faults"].get("barometer", ""))
        assert list(references(live, "f1")) == ["f2"]
        vars(sensor).update(healthy)
        live.board.sense(live.building.atmosphere)
        eventually(lambda: "f1" in references(live, "f1"))
        assert live.status()["faults"] == {}


def test_calibration_finds_the_offsets_and_an_update_applies_them(run, tmp_path):
    live = run(building((-1, ""), (2, ""), (14, "")), start=False)
    true = {"f-1": 90, "f2": 70, "f14": -25}
    for name, offset in true.items():
        live.building.boards[name].sensor.offset_pa = offset
    live.building.start()
    before = [ask(live, "f2", phone_on(live, floor)).json() for floor in STOREYS]
    assert [found["floor"] for found in before] != list(STOREYS)
    assert all(f["lowest"] <= n <= f["highest"] for n, f in zip(STOREYS, before, strict=True))
    trusted = f"f2={live.building.atmosphere.pressure_pa(7.5) / 100}"
    adrs("floor", "calibrate", *live.flags(), "--reference", trusted, "--temperature", 22)
    assert read_offsets(tmp_path) == pytest.approx(true, abs=1)
    assert "Run adrs update" in adrs("status", *live.flags(), status=1).stdout
    adrs("update", *live.flags())
    eventually(lambda: [r["error_pa"] for r in references(live, "f2").values()] == [12] * 3)
    assert [ask(live, "f2", phone_on(live, n)).json()["floor"] for n in STOREYS] == list(STOREYS)
    [found] = adrs_json("floor", "locate", phone_on(live, 3), *live.flags(), "--corrected")
    assert (found["floor"], found["uncertainty_m"] < 1.5) == (3, True)
    live.building.boards["f14"].kill()
    results = adrs_json("floor", "calibrate", *live.flags(), status=1)
    assert ["error" in result for result in results] == [False, False, True]
    assert read_offsets(tmp_path) == pytest.approx(true, abs=1.5)


def test_recording_adds_to_its_own_file_only(run, tmp_path):
    live, out = run(building((1, ""), (2, ""))), tmp_path / "pressures.csv"
    for _ in range(2):
        adrs("floor", "record", *live.flags(), "--out", out, "--seconds", 3)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert {(row["board"], row["height_m"]) for row in rows} == {("f1", "2.0"), ("f2", "7.5")}
    other = ("--out", tmp_path / "site.toml")
    assert "not a recording" in adrs("floor", "record", *live.flags(), *other, status=1).stderr


@pytest.mark.builds("full")
def test_a_responder_is_told_how_many_floors_to_climb(run, phone):
    live, page = run(building((1, "psram = true"))), phone(False)
    warned = []
    for floor in (12, 2, -1):
        live.post(status="trapped", floor=floor)
    page.goto(live.url() + "/responder")
    page.get_by_label("token").fill(live.site.secrets.required("responder-token"))
    page.get_by_role("button", name="Sign in").click()
    for floor, button, ways in [
        (1, "Find my floor", ["up 4 floors", "up 2 floors", "this floor"]),
        (1, "I am by this board", ["up 3 floors", "up 1 floor", "down 1 floor"]),
        (2, "Find my floor", ["up 2 floors", "this floor", "down 2 floors"]),
    ]:
        reading = (phone_on(live, floor) + 85) / 100  # their own barometer is two floors off
        page.get_by_text("How many floors").click()
        page.get_by_label("Your barometer").fill(f"{reading:.2f}")
        page.get_by_role("button", name=button).click()
        expect(page.locator(".way")).to_have_text(ways)
        warned.append("two floors off" in page.content())
    assert warned == [True, False, False]
    page.locator("article summary").first.click()
    page.get_by_role("button", name="Coming").first.click()
    expect(page.locator("summary h2").last).to_have_text("trapped, floor 12 up 2 floors")
    expect(page.locator("article summary").last).to_contain_text("help coming")

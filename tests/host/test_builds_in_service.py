"""What `adrs status` and `adrs update` make of a board's build."""

import json

import pytest
from typer.testing import CliRunner

from adrs.cli import app
from adrs.cli.status import _lines
from adrs.deploy.bundle import build_bundle, release_files
from adrs.deploy.footprint import BLOCK_BYTES, footprint_of
from adrs.errors import AdrsError
from adrs.operating.health import LOW_STORAGE_BYTES, Report, unheard_boards
from adrs.operating.updating import Update, check_build
from adrs.sim import flash
from adrs.site.board_config import real_network
from adrs_board.orders.update import STEP_SIZE
from tests.support.sites import make_site
from tests.support.usb import one_board

RELEASED = {
    "format": 1, "firmware": "0.1.0", "release": 1, "settings": "", "tried_release": 0,
    "on_trial": False, "reset_cause": "power on", "uptime_s": 5, "time": None, "outputs": {},
    "faults": {}, "free_bytes": 1_000_000, "battery_percent": None, "on_mains": True,
    "neighbours": [],
}  # fmt: skip
FULL = {"build": "full", "frozen": False, "psram": True}
COMPACT = {"build": "compact", "frozen": False, "psram": False}
FROZEN = COMPACT | {"frozen": True}


def health(folder, has_psram, fields):
    board = unheard_boards(make_site(folder, one_board(has_psram)))["hall"]
    board.link, board.report = "online", Report(**RELEASED | {"settings": board.settings} | fields)
    return board


@pytest.mark.parametrize(
    ("fields", "build", "warning"),
    [
        (FULL, "full", None),
        (FULL, "compact", None),
        (COMPACT, "compact", None),
        (FROZEN, "compact", "this update unfreezes it. Its code will then fill the RAM"),
        (FROZEN | {"psram": True}, "full", "this update unfreezes it, which its PSRAM has room"),
        ({}, "compact", "if it runs a frozen image, this update unfreezes it"),
        ({}, "full", "its firmware does not report whether it has PSRAM"),
    ],
)
def test_warnings_before_an_update(fields, build, warning):
    found = check_build(Report(**RELEASED | fields), build)
    assert [text.startswith(warning) for text in found] == ([True] if warning else [])


@pytest.mark.builds("full")
def test_an_update_sends_nothing_of_the_full_build_to_a_board_without_psram(run):
    live, heard = run(one_board(psram=True), start=False), []
    live.connection.subscribe(live.topics.board("+", "inbox"), heard.append)
    for topic, payload in [("link", "online"), ("status", json.dumps(RELEASED | FROZEN))]:
        live.connection.publish(live.topics.board("hall", topic), payload.encode(), retain=True)
    result = CliRunner().invoke(app, ["update", *map(str, live.flags()), "--json"])
    assert (result.exit_code, heard) == (1, [])
    assert "needs PSRAM, and the board has found none" in json.loads(result.stdout)["error"]


def test_the_full_build_is_not_confirmed_on_a_board_that_turns_out_to_lack_psram(tmp_path):
    class Watching:
        boards = {"hall": health(tmp_path, True, FULL | {"psram": False, "release": 2})}  # noqa: RUF012

    update, sent = Update(None, "test-site", "hall", 2, {"a": b"a"}), []
    update.send = lambda body, *_, **__: sent.append(body) or {"kind": "alert"}
    with pytest.raises(AdrsError, match=r"has found none.* goes back to its old release"):
        update.run(Watching, 10, print)
    assert update.confirm_step() not in sent


@pytest.mark.parametrize(
    ("has_psram", "fields", "sources"),
    [
        (True, FULL, []),
        (True, {}, []),
        (True, FROZEN, []),
        (True, COMPACT, ["settings"]),
        (False, FULL, ["settings"]),
        (True, FULL | {"free_bytes": 500_000}, ["storage"]),
        (True, {"free_bytes": 500_000}, ["storage"]),
        (False, COMPACT | {"free_bytes": 500_000}, []),
        (False, COMPACT | {"free_bytes": 400_000}, ["storage"]),
    ],
)
def test_problems_follow_the_build_that_the_site_selects(tmp_path, has_psram, fields, sources):
    board = health(tmp_path, has_psram, fields)
    assert list(board.problems(board.watched_since)) == sources


@pytest.mark.parametrize(("fields", "step"), [(COMPACT, "update"), (FROZEN, "flash with --frozen")])
def test_the_advice_for_old_settings_keeps_a_frozen_board_frozen(tmp_path, fields, step):
    board = health(tmp_path, False, fields | {"settings": "older"})
    assert board.as_json(0)["advice"]["settings"].endswith(f"Run adrs {step}.")


@pytest.mark.parametrize(
    ("on_mains", "percent", "faults", "shown"),
    [
        (True, None, {}, "mains, battery none"),
        (True, None, {"battery": "its voltage cannot be read"}, "mains, battery unknown"),
        (False, 80, {"mains": "it has failed"}, "NO MAINS, battery 80%"),
        (False, 0, {}, "mains not sensed, battery 0%"),
    ],
)
def test_status_says_only_what_is_known_of_the_power(tmp_path, on_mains, percent, faults, shown):
    fields = {"on_mains": on_mains, "battery_percent": percent, "faults": faults}
    assert f"  power: {shown}" in _lines(health(tmp_path, False, fields), 0)


def test_status_shows_the_build_and_the_idf_heap_of_a_board_that_reports_them(tmp_path):
    heap = {"idf_free_bytes": 51_200, "idf_largest_block_bytes": 30_720}
    new, old = health(tmp_path, False, FROZEN | heap), health(tmp_path, False, {})
    shown = "  memory: compact build, frozen, no PSRAM, IDF heap 50 KiB free, largest block 30 KiB"
    assert list(_lines(new, 0)) == [*_lines(old, 0), shown]
    assert (new.as_json(0)["idf_free_bytes"], old.as_json(0)["build"]) == (51_200, None)


@pytest.mark.parametrize("build", ["full", "compact"])
def test_storage_is_called_low_while_an_update_still_fits(tmp_path, build):
    site = make_site(tmp_path, one_board(psram=build == "full"))
    update = Update(None, site.id, "hall", 1, release_files(site, site.board("hall"), 1))
    asked = json.loads(next(update.transfer_steps())[:STEP_SIZE])["size"]
    assert asked + 32 * 1024 < LOW_STORAGE_BYTES[build]
    bundle = build_bundle(site, site.board("hall"), real_network(site))
    flash.install(tmp_path / "flash.img", bundle)
    with flash.mounted(tmp_path / "flash.img") as filesystem:
        # Within the eight blocks that adrs flash keeps spare.
        assert 0 <= filesystem.used_block_count - footprint_of(bundle) // BLOCK_BYTES <= 8

"""The recorder on MicroPython and littlefs, and the host's reading of what it stores."""

import json
import struct

import pytest
from typer.testing import CliRunner

from adrs.cli.shake import commands
from adrs.errors import AdrsError
from adrs.responder.client import BoardClient
from adrs.shaking.recordings import decode_recording
from adrs_board.shaking.archive import MAX_RECORDINGS, RECORDING_BYTES
from adrs_board.shaking.recorder import LOST
from tests.support.sites import HEAD, board, make_site

DAY = 86400


def test_aftershocks_do_not_push_out_the_main_shock_until_it_is_old(rig):
    levels = [3.0, 6.0, 4.0, 3.5, 2.8, 5.0, 2.9]
    quakes = [[3600, level, 2] for level in levels]
    found = rig("record", quakes, 200)
    assert (found["kept"], found["strongest"]) == ([6.0, 5.0, 2.9], 6.0)
    found = rig("record", [*quakes, [40 * DAY, 4.0, 2], [60, 3.0, 2], [60, 2.6, 2]], 200)
    assert (found["kept"], found["strongest"]) == ([4.0, 3.0, 2.6], 4.0)


def test_hard_knocks_neither_push_out_an_earthquake_nor_stand_for_it(rig):
    knocks = [5.5, 5.6, 5.7]
    found = rig("record", [[600, level, 2] for level in (5.0, *knocks)], 200, knocks)
    assert (found["kept"], found["strongest"]) == ([5.0, 5.6, 5.7], 5.0)


def test_a_main_shock_from_before_the_clock_was_set_is_not_taken_for_an_old_one(rig):
    quakes = [[0, 6.0, 2], [20_000 * DAY, 3.0, 2], [0, 3.2, 2], [0, 3.1, 2]]
    found = rig("record", quakes, 200, [], -1)
    assert (found["kept"], found["strongest"]) == ([6.0, 3.2, 3.1], 6.0)


def test_a_tremble_that_never_stops_is_recorded_once(rig):
    assert rig("record", [[0, 2.7, 460], [0, 2.8, 2]], 200)["kept"] == [2.7, 2.8]


def test_endless_shaking_stays_within_the_room_that_was_kept_for_it(rig):
    found = rig("record", [[0, 5.0, 460]], 200)
    assert len(found["sizes"]) == MAX_RECORDINGS
    assert RECORDING_BYTES * 0.8 < max(found["sizes"]) <= RECORDING_BYTES
    assert found["taken"] + found["to_keep"] <= found["kept_at_first"] + 8192  # and their list
    assert (found["faults"], found["numbers"][0]) == ({}, 1)  # which has the onset


def test_a_flash_that_was_full_before_is_a_fault_and_is_not_filled_further(rig):
    found = rig("record", [[0, 5.0, 20]], 80)
    assert "the flash is full" in found["faults"]["recording"]
    with pytest.raises(AdrsError, match="could not store"):
        decode_recording(bytes.fromhex(found["first"]))


def test_a_recording_begins_before_the_shaking_and_keeps_time_across_a_gap(rig, tmp_path):
    content = bytes.fromhex(rig("record", [[0, 5.0, 2]], 200)["first"])
    recording = decode_recording(content)
    shaken = [t for t, x, _, _ in recording.rows if x]
    assert 5 <= shaken[0] <= 11
    assert shaken[-1] - shaken[0] == pytest.approx((120 + 50 - 1) / 62.5)
    assert (recording.gaps, recording.rows[0][1:]) == (1, pytest.approx((0, -0.1, 9.81)))
    assert recording.save(tmp_path) == recording.save(tmp_path) == tmp_path / "hall-1.csv"
    (tmp_path / "hall-1.csv").write_text("of the board that this one has replaced")
    assert recording.save(tmp_path) == tmp_path / "hall-1-2.csv"
    for damaged, error in (
        (content[:-100], "cut short"),
        (content.replace(b'"hall"', b'"../a"'), "cannot be read"),
        (b"<html>", "cannot be read"),
    ):
        with pytest.raises(AdrsError, match=error):
            decode_recording(damaged)


REST = (0, 0, 3923)


def as_sent(samples, **changes):
    heading = {"format": 1, "number": 1, "site": "a", "board": "hall", "floor": 1}
    heading |= {"sensor": "lsm6dso", "rate_hz": 52, "counts_per_gal": 4} | changes
    stored = json.dumps(heading).encode() + b"\n"
    stored += b"".join(struct.pack("<3h", *sample) for sample in samples)
    summary = {"number": 1, "time": None, "intensity": 5, "pga_gal": 9, "confirmed": True}
    return json.dumps(summary | {"bytes": len(stored)}).encode() + b"\n" + stored


@pytest.fixture
def download(tmp_path, monkeypatch):
    """The command's exit status and result, for a board that sends this one recording."""
    make_site(tmp_path, HEAD + board())
    status = {"shaking": {"sensor": "lsm6dso", "recordings": [1]}}
    monkeypatch.setattr(BoardClient, "ask", lambda *_: status)

    def run(content):
        monkeypatch.setattr(BoardClient, "request", lambda *_: ({}, content))
        flags = ["--site", str(tmp_path), "--out", str(tmp_path / "out"), "--json"]
        done = CliRunner().invoke(commands, ["download", "hall", *flags], catch_exceptions=False)
        return done.exit_code, json.loads(done.stdout)["recordings"][0]

    return run


def test_a_damaged_gap_does_not_turn_time_back():
    rows = decode_recording(as_sent([REST, (LOST, -500, 0), REST])).rows
    assert [t for t, _, _, _ in rows] == [0, 2 / 52]


@pytest.mark.parametrize("samples", [[REST], [REST, (LOST, 32767, 0)] * 2])
def test_a_recording_that_cannot_be_drawn_is_saved_all_the_same(download, tmp_path, samples):
    status, found = download(as_sent(samples))
    assert (status, found["plot"]) == (0, None)
    assert (tmp_path / "out/hall-1.csv").read_text().count("9.8075") == samples.count(REST)


@pytest.mark.parametrize(
    ("content", "error"),
    [(as_sent([REST] * 2)[:-6], "cut short"), (as_sent([REST], counts_per_gal=1e-320), "damaged")],
)
def test_a_download_that_lacks_a_recording_fails(download, content, error):
    status, found = download(content)
    assert (status, error in found["error"]) == (1, True)

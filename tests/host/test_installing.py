"""Bundles, images, the manifest and posters."""

import io
import os
import re

import pytest
import zxingcpp
from PIL import Image

from adrs.deploy.compiler import compile_source, firmware_modules
from adrs.sim import flash
from tests.support.command import adrs, adrs_json
from tests.support.sites import SITE, make_site, tower


def files_in(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def test_a_bundle_without_a_network_warns_and_boots_as_a_message_board(run, tmp_path):
    live, out = run(start=False), tmp_path / "out"
    flags = ("bundle", live.site.folder, "--board", "hall", "--out", out)
    assert "NO ALERTS" in adrs(*flags).stderr
    (out / "system/stale.mpy").touch()
    [result] = adrs_json(*flags)
    files = files_in(out)
    assert sorted(files) == result["files"]
    assert not (out / "system/network.json").stat().st_mode & 0o077
    token, everything = live.site.secrets.required("responder-token"), b"".join(files.values())
    assert (b"PRIVATE KEY" in everything, token.encode() in everything) == (False, False)
    live.board.image.unlink()
    flash.install(live.board.image, files)
    live.building.start()
    assert live.post(text="help").status_code == 201
    assert (live.status()["link_problem"], live.board.scans) == ("no Wi-Fi and broker are set", 0)


def test_a_bundle_overwrites_nothing_else_and_names_what_is_missing(tmp_path):
    make_site(tmp_path, SITE + '[wifi]\nssid = "office"')
    flags = ("bundle", tmp_path, "--out", tmp_path, "--board")
    assert '"hall"' in adrs(*flags, "hal", status=1).stderr
    assert "wifi-password is missing" in adrs(*flags, "hall", status=1).stderr
    (tmp_path / "secrets/wifi-password").write_text("short")
    assert "8 to 64" in adrs(*flags, "hall", status=1).stderr
    (tmp_path / "secrets/wifi-password").write_text("long enough\r\n", encoding="utf-8-sig")
    assert "holds other files" in adrs(*flags, "hall", status=1).stderr


def image(chip_id, table_at):
    return (b"\xe9" + bytes(11) + bytes([chip_id, 0])).ljust(table_at, b"\xff") + b"\xaa\x50"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"<html>", "not a whole MicroPython image"),
        (image(0, 0x9000), "not a whole MicroPython image"),
        (image(9, 0x8000), "another chip"),
        (image(0, 0x7000), "no-such-port"),  # from esptool, which has thus taken the arguments
    ],
    ids=["a web page", "only the application", "for the S3", "good"],
)
def test_an_image_is_checked_before_esptool_gets_it(site, tmp_path, content, reason):
    (tmp_path / "a.bin").write_bytes(content)
    flags = ("--board", "hall", "--port", tmp_path / "no-such-port", "--image", tmp_path / "a.bin")
    wide = os.environ | {"COLUMNS": "1000"}
    errors = adrs("flash", site.folder, *flags, "--erase", status=1, env=wide).stderr
    assert (reason in errors, "Usage" in errors) == (True, False)


def test_the_manifest_freezes_the_code_that_is_tested(site, tmp_path):
    out, frozen = tmp_path / "frozen", []
    adrs("freeze", "--out", out)
    functions = {"include": print, "freeze": lambda folder, opt: frozen.append(out / folder)}
    exec((out / "manifest.py").read_text(), functions)
    compiled = {
        name[:-2] + "mpy": compile_source(name[:-3].rpartition("/")[2], source.decode())
        for name, source in files_in(*frozen).items()
    }
    del compiled["adrs_frozen.mpy"]
    assert compiled == {name: code for name, code in firmware_modules().items() if ".mpy" in name}
    [result] = adrs_json(
        "bundle", site.folder, "--board", "hall", "--out", tmp_path / "b", "--frozen"
    )
    assert not any(name.endswith(".mpy") for name in result["files"])


def test_a_poster_names_the_languages_that_it_lacks(tmp_path):
    languages = 'languages = ["fr-CA", "jam", "ES-mx"]\n[alerts]'
    make_site(tmp_path, tower(1).replace("[alerts]", languages))
    out = tmp_path / "poster.html"
    assert "no translation for fr-CA, jam." in adrs("poster", tmp_path, "--out", out).stderr
    assert set(re.findall(r'<h2 lang="(.*?)"', out.read_text())) == {"es", "en"}


def test_a_poster_has_a_page_for_each_board_and_codes_that_scan(tmp_path, browser):
    text = tower(-1, 2).replace("[alerts]", 'languages = ["zh-TW", "ja", "es"]\n[alerts]')
    make_site(tmp_path, text + '[hotspot]\nname = "<b>救;援"')
    adrs("poster", tmp_path, "--out", tmp_path / "poster.html")
    page = browser.new_page()
    page.set_content((tmp_path / "poster.html").read_text())
    sheet = page.locator("article").first
    assert "<b>救;援 B1" in sheet.inner_text()
    assert sheet.evaluate("sheet => sheet.scrollHeight <= sheet.clientHeight")
    codes = zxingcpp.read_barcodes(Image.open(io.BytesIO(sheet.screenshot())))
    assert {code.text for code in codes} == {"WIFI:T:nopass;S:<b>救\\;援 B1;;", "http://192.0.2.1/"}
    for paper in ("A4", "Letter"):
        assert page.pdf(format=paper).count(b"/Type /Page\n") == 2

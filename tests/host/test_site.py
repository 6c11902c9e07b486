"""`adrs init` and `adrs check`, and site files as people write them."""

import stat
import subprocess

import pytest

from adrs.errors import AdrsError
from adrs.site import checks
from adrs.site.folder import load_site
from adrs.site.profiles import build_for, profiles
from tests.support.command import adrs, adrs_json
from tests.support.sites import make_site
from tests.support.usb import one_board

SITE = one_board(psram=False)


def test_init_makes_a_valid_site_whose_secrets_are_private(tmp_path):
    folder = tmp_path / "new site"
    adrs("init", folder)
    [result] = adrs_json("check", folder)
    assert result["boards"] == 3
    assert [warning.split(",")[0] for warning in result["warnings"]] == ["source: there is none"]
    assert result["builds"] == {"basement": "full", "lobby": "full", "library": "full"}
    for path in (folder / "secrets", *(folder / "secrets").iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    subprocess.run(["git", "init", "-q", folder], check=True)
    seen = subprocess.check_output(["git", "-C", folder, "ls-files", "-o", "--exclude-standard"])
    assert seen.split() == [b"site.toml"]


def test_init_adds_what_is_missing_and_overwrites_nothing(site):
    (site.folder / "secrets/responder-token").unlink()
    before = {path: path.read_bytes() for path in site.folder.rglob("*") if path.is_file()}
    [result] = adrs_json("init", site.folder)
    assert result["created"] == [str(site.folder / "secrets/responder-token")]
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("latitude", "lattitude", 'site.lattitude: unknown key. Did you mean "latitude"?'),
        ("24.0", "121.6", "site.latitude: 121.6 is too large. Write degrees north"),
        ("24.0", '"24.0"', 'site.latitude: "24.0" is not a number'),
        ("24.0", "nan", "site.latitude: NaN is not a number"),
        ("24.0", "24,0", "not valid TOML"),
        ('"test-site"', '"a/#"', 'site.id: "a/#" is not allowed. Write up to 32 letters'),
        ('["10015"]', "[10015]", "Taiwan_Geocode_103[1]: 10015 is not text in quotes"),
        ("senders =", "# senders =", "alerts.senders: missing. Write"),
        ('"earthquake"', '"earthquak"', 'rule[1].hazard: "earthquak" is not a known hazard. Did'),
        ('"Severe"', '"Bad"', 'rule[1].min_severity: "Bad" is not allowed. Write "Minor"'),
        ('gas = "closed"', 'gas = "off"', 'set.gas: "off" is not a state of gas. Use one of: open'),
        ('door = "open"', 'door = "locked"', '"locked" is not a state of door'),
        ('"esp32-devkit"', '"esp32"', 'board[1].profile: "esp32" is not a known profile'),
        ("relay = 2", "relay = 1", 'outputs[2].relay: GPIO 25 is already used by "door"'),
        ("relay = 2", "relay = 9", "this profile has no relay 9. Write a number from 1 to 8"),
        ("relay = 2", "pin = 34", "outputs[2].pin: GPIO 34 is input-only"),
        ("relay = 2", "pin = 6", "GPIO 6 is wired to the flash"),
        ("relay = 2", "pin = 1", "GPIO 1 is wired to the console"),
        ("relay = 2", "pin = 24", "GPIO 24 does not exist"),
        ("relay = 2", "relay = 2, feedback = { pin = 0 }", "already used by the button"),
        ('"esp32-devkit"', '"lilygo-t-relay"\nbutton_pin = 5', "GPIO 5 is wired to a relay"),
        ('"esp32-devkit"', '"waveshare-s3-relay-6ch"\nbutton_pin = 30', "wired to the flash"),
        ('"esp32-devkit"', '"esp32-wrover-devkit"\nbutton_pin = 16', "the flash or PSRAM"),
        ('"esp32-devkit"', '"esp32-s3-devkitc"\nbutton_pin = 36', "the flash or PSRAM"),
        ('"esp32-devkit"', '"esp32-s3-devkitc"\nbutton_pin = 48', "wired to the LED"),
        ("[alerts]", '[agent]\ncommand = "halt"\n[alerts]', "agent.command"),
        (", relay = 2", "", "outputs[2].relay: missing. Write either relay or pin"),
        ('name = "gas"', 'name = "door"', 'outputs[2].name: "door" is used twice'),
        ("relay = 2", 'relay = 2, normal = "closed"', 'gas is always normally "open"'),
        ("[alerts]", '[broker]\nurl = "http://a"\n[alerts]', "broker.url: the broker's address"),
        ("floor = 1", "floor = 1\nbattery = { pin = 4, capacity_wh = 9 }", "GPIO 4 is on ADC2"),
        ("floor = 1", "floor = 1\nbattery = { pin = 35, capacity_wh = 9, cells = 3 }", "6270 mV"),
        ("[site]", "format = 2\n[site]", "upgrade ADRS"),
        pytest.param("[site]", "#" * (1 << 20) + "\n[site]", "larger than 1 MiB", id="large"),
    ],
)
def test_errors_name_the_key_the_cause_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(AdrsError) as error:
        make_site(tmp_path, SITE.replace(old, new, 1))
    assert message in str(error.value)


def test_a_password_in_the_site_file_is_refused_and_not_repeated(tmp_path):
    (tmp_path / "site.toml").write_text(SITE + '[broker]\nurl = "mqtt://me:hunter2@broker"')
    complaint = adrs("check", tmp_path, status=1).stderr
    assert "secrets/broker-password" in complaint
    assert "hunter2" not in complaint


def test_the_sites_password_goes_only_to_the_sites_broker(tmp_path):
    site = make_site(tmp_path, SITE + '[broker]\nurl = "mqtt://ours"\nusername = "me"')
    (tmp_path / "secrets/broker-password").write_text("hunter2\r\n")
    assert site.broker().password == site.broker("mqtt://ours:1883").password == "hunter2"
    assert site.broker("mqtt://theirs").password is None


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("[alerts]", "[alerts]\nrequire_signature = false", "anyone who can publish"),
        ('hazard = "volcano"', "", "every kind of event"),
        ('kind = "door"', 'kind = "pump"', 'no rule sets pump, so "door" never moves'),
        ('gas = "closed"', 'gas = "open"', "no alert brings gas back"),
    ],
)
def test_warnings(tmp_path, old, new, warning):
    [found] = checks.warnings(make_site(tmp_path, SITE.replace(old, new, 1)).file)
    assert warning in str(found)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    site = make_site(tmp_path, SITE)
    text = SITE.replace("\n", "\r\n").replace('"Severe"', '"SEVERE"').replace('"open"', '"Open"')
    (site.folder / "site.toml").write_bytes(text.encode(encoding))
    assert load_site(site.folder).file == site.file


def test_a_legacy_code_page_is_named(site):
    (site.folder / "site.toml").write_bytes(("# café" + SITE).encode("cp1252"))
    with pytest.raises(AdrsError, match="line 1 is not valid UTF-8; save the file as UTF-8"):
        load_site(site.folder)


def test_check_warns_of_secrets_that_flash_or_serve_would_refuse_or_misread(tmp_path):
    site = make_site(tmp_path, SITE + '[wifi]\nssid = "office"')
    (site.secrets.folder / "maintenance-webhook").write_text("hooks.example.org/secret")
    (site.secrets.folder / "broker-password").write_text("pasted \n")
    printed = adrs("check", tmp_path).stderr
    assert "wifi-password is missing" in printed
    assert "maintenance-webhook: the webhook's address is not understood" in printed
    assert "broker-password begins or ends with a space" in printed
    assert not any(secret in printed for secret in ("hooks.example.org", "pasted"))


def test_blank_lines_are_no_part_of_a_secret_but_its_own_spaces_are(site):
    (site.secrets.folder / "wifi-password").write_bytes(b"\r\n correct horse\r\n   \r\n")
    assert site.secrets.optional("wifi-password") == " correct horse"


def test_missing_and_damaged_parts(site):
    assert "adrs init" in adrs("check", site.folder / "nowhere", status=1).stderr
    (site.folder / "site.toml").write_text(SITE + '[broker]\nurl = "mqtts://broker"')
    assert "broker.ca: missing" in adrs("check", site.folder, status=1).stderr
    (site.folder / "secrets/signing-key.pem").write_text("junk")
    [result] = adrs_json("check", site.folder, status=1)
    assert "not an unencrypted RSA-2048 key" in result["error"]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("relay = 2", "pin = 12", 'GPIO 12 is a strapping pin, so "gas" may switch'),
        ("relay = 2", "pin = 14", "GPIO 14 toggles at boot"),
        ("relay = 2", "relay = 2, feedback = { pin = 2 }", "can keep the board from starting"),
        ("[alerts]", '[wifi]\nssid = "real"\n[alerts]', '"gas" comes back whenever'),
        ('"esp32-devkit"', '"lilygo-t-relay"', None),
        ('"esp32-devkit"', '"waveshare-s3-relay-6ch"', None),
        ("[alerts]", '[broker]\nurl = "mqtts://broker.example"\n[alerts]', "without PSRAM"),
        ("[alerts]", '[agent]\ncommand = ["a"]\nwhen = { pump = "on" }\n[alerts]', "never runs"),
    ],
)
def test_warnings_about_wiring(tmp_path, old, new, warning):
    found = [str(w) for w in checks.warnings(make_site(tmp_path, SITE.replace(old, new)).file)]
    assert [warning in text for text in found] == ([True] if warning else [])


def test_a_ready_made_boards_strapping_relay_is_named_and_psram_allows_tls(tmp_path):
    text = one_board(psram=True, profile="lilygo-t-relay")
    text = text.replace("relay = 2", "relay = 4") + '[broker]\nurl = "mqtts://broker.example"'
    [warning] = checks.warnings(make_site(tmp_path, text).file)
    assert "GPIO 5 is a strapping pin" in str(warning)


@pytest.mark.parametrize("name", ["esp32-wrover-devkit", "esp32-s3-devkitc"])
def test_a_recommended_board_takes_tls_eight_relays_and_sensors_without_a_warning(tmp_path, name):
    doors = ", ".join(f'{{ name = "{n}", kind = "door", relay = {n} }}' for n in range(1, 9))
    pin = next(pin for pin in profiles()[name].facts.adc1 if pin not in profiles()[name].relays)
    keys = f"barometer = true\nheight_m = 1\nbattery = {{ pin = {pin}, capacity_wh = 9 }}"
    text = one_board(True, name, keys, doors).replace("psram = true", "")
    file = make_site(tmp_path, text + '[broker]\nurl = "mqtts://broker.example"').file
    assert [*checks.warnings(file), *checks.build_warnings(file.board)] == []
    assert build_for(file.board[0]) == "full"
    assert build_for(make_site(tmp_path, one_board(False, name)).board("hall")) == "compact"


def test_boards_without_psram_pass_with_one_warning_between_them(tmp_path):
    plain = "".join(
        f'[[board]]\nid = "b{n}"\nprofile = "esp32-devkit"\nfloor = {n}\n' for n in range(10)
    )
    make_site(tmp_path, one_board(psram=True) + plain)
    printed = adrs("check", tmp_path)
    [warning] = (line for line in printed.stderr.splitlines() if "PSRAM" in line)
    assert "(b0, b1, b2, b3, b4, b5, b6, b7 and 2 more) should run a frozen image" in warning
    assert "memory that Wi-Fi needs" in warning
    assert "hall: full build" in printed.stdout
    assert "b9: compact build" in printed.stdout

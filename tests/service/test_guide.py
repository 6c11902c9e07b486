"""Runs the commands of docs/guide.md in order, and does by hand what its text says between them."""

import json
import os
import re
import shlex
import textwrap
from pathlib import Path

from adrs.shaking.simulated import GroundMotion, simulated_record
from adrs.sim.ground import Accelerometer
from adrs.sim.services import free_port
from adrs.site.folder import load_site
from tests.support.agencies import atom
from tests.support.command import adrs
from tests.support.live import Live, eventually
from tests.support.presets import point_at
from tests.support.serving import Staying
from tests.support.usb import WROVER, blank_flash, plugged_in, stored_files

GUIDE = (Path(__file__).parents[2] / "docs/guide.md").read_text(encoding="utf-8")
FENCED = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```$")
WIFI_PASSWORD = "correct horse"
ROUTER = ("building-network", WIFI_PASSWORD, 6, -50)
# There is no chip to write to, so this puts a simulated board that has MicroPython on the port.
ESPTOOL = "import os; os.remove({port!r}); os.symlink({board!r}, {port!r})"
# mpremote sleeps 10 ms for each 256 bytes that it copies, which is most of a flashing's time.
IMPATIENT = """import time, types, mpremote.transport_serial as serial
serial.time = types.SimpleNamespace(**vars(time) | {"sleep": lambda s: time.sleep(s / 20)})"""
CALL = "Two of us are under the stairs"


def blocks(language):
    return [textwrap.dedent(text) for named, text in FENCED.findall(GUIDE) if named == language]


def commands():
    lines = "".join(blocks("sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


def micropython_image():
    """Made up, with the header, the partition table and the banner of a download."""
    start = (b"\xe9" + bytes(13)).ljust(0x7000, b"\xff") + b"\xaa\x50"
    return start + f"\0MicroPython v1.28.0 on 2026-04-06\0; {WROVER[2]}\0".encode()


class Installer:
    """Has a method for each command. One that is new to the guide fails until it gets one."""

    def __init__(self, folder, stack, server):
        self.folder, self.stack, self.server = folder, stack, server
        self.office = folder / "office"
        self.live = None

    def follow(self, words):
        assert words[0] == "adrs", f"the test cannot run {shlex.join(words)}"
        getattr(self, words[1].removeprefix("--"))(words[1:])

    def run(self, words, replacements=None, **options):
        words = [(replacements or {}).get(word, word) for word in words]
        return adrs(*words, cwd=self.folder, **options).stdout

    def written(self, words, flag):
        return self.folder / words[words.index(flag) + 1]

    def states(self):
        self.live.settle()
        return {
            k: v for board in self.live.building.boards.values() for k, v in board.states.items()
        }

    def version(self, words):
        assert re.search(r"\d+\.\d+", self.run(words))

    def init(self, words):
        assert "licence" in self.run(words)
        (network,) = blocks("toml")
        network = network.replace("192.168.1.10", f"127.0.0.1:{free_port()}")
        feeds = {name: self.server.url(f"/{name}") for name in ("nws", "nws-cancellations", "ntwc")}
        self.server.pages.update({f"/{name}": atom() for name in feeds})
        point_at(self.office, feeds, network)
        file = self.office / "site.toml"  # a drill waits out the valve's travel
        file.write_text(file.read_text().replace("{ pin = 4 }", "{ pin = 4, within_s = 1 }"))
        secrets = {"wifi-password": WIFI_PASSWORD, "maintenance-webhook": self.server.url("/hook")}
        for name, line in secrets.items():
            assert f"`office/secrets/{name}`" in GUIDE
            (self.office / "secrets" / name).write_text(line + "\n")

    def serve(self, words):
        words = ["127.0.0.1" if word == "0.0.0.0" else word for word in words]
        if "--unit" in words:
            assert self.run(words).count("sudo ") == 2
            assert "ExecStart=" in self.written(words, "--unit").read_text()
            return
        service = self.stack.enter_context(Staying(*words, "--centre-port", 0, cwd=self.folder))
        assert list(service.ready["parts"]) == ["broker", "gateway", "watcher", "centre"]
        eventually((self.office / "secrets/centre-admin-password").exists)

    def check(self, words):
        assert "is valid" in self.run(words)

    def alert(self, words):
        printed = self.run(words)
        assert words[1] == "compose" or "tsunami warning" in printed

    def on_the_bench(self, words):
        """The board that the command names, with its sensor and the router in reach."""
        bench = self.folder / words[words.index("--board") + 1]
        if not bench.exists():
            bench.mkdir()
            blank_flash(bench)
        sensor = Accelerometer(bench / "sensor", "lsm6dso", [21, 22, 0x6A])
        sensor.apply()
        hardware = {"accelerometer": str(sensor.path), "routers": [ROUTER]}
        return plugged_in(bench / "blank.img", WROVER, **hardware)

    def flash(self, words):
        self.written(words, "--image").write_bytes(micropython_image())
        name = words[words.index("--board") + 1]
        with (
            plugged_in(blank_flash(self.folder), WROVER) as (as_bought, _),
            self.on_the_bench(words) as (with_image, _),
        ):
            port, tools = self.folder / f"usb-{name}", self.folder / f"esptool-{name}"
            port.symlink_to(as_bought)
            tools.mkdir()
            (tools / "esptool.py").write_text(ESPTOOL.format(port=str(port), board=with_image))
            (tools / "sitecustomize.py").write_text(IMPATIENT)
            path = os.pathsep.join(filter(None, [str(tools), os.environ.get("PYTHONPATH")]))
            self.run(words, {"/dev/ttyUSB0": port}, env=os.environ | {"PYTHONPATH": path})
        network = stored_files(self.folder / name / "blank.img")["/system/network.json"]
        assert load_site(self.office).account(name).password.encode() in network

    def selftest(self, words):
        with self.on_the_bench(words) as (port, _):
            self.run(words, {"/dev/ttyUSB0": port})

    def doctor(self, words):
        if not self.live:
            site = load_site(self.office)
            self.live = self.stack.enter_context(Live(site, site.broker()))
            self.live.building.start()
            self.normal = self.states()
        assert "No link is broken." in self.run([*words, "--wait", "60"])
        assert ("(doctor)", "test notice", True) in self.server.notices
        if "--report" in words:
            assert "gas-main" in self.written(words, "--report").read_text()

    def reset(self, words):
        self.run(words)
        plant_room = self.live.building.boards["plant-room"]
        self.live.settle()
        for pulsed in ("gas-main", "mains"):  # a person restores these
            plant_room.states[pulsed] = self.normal[pulsed]
            plant_room.jam(pulsed, False)
        assert self.states() == self.normal
        eventually(lambda: not self.live.building.status("plant-room")["faults"])

    def poster(self, words):
        self.run(words)
        assert "SOS Emergency" in self.written(words, "--out").read_text()

    def drill(self, words):
        before = len(self.live.switched())
        self.run([*words, "--seconds", "1"])
        self.live.settle()
        moved = {name for name, _ in self.live.switched()[before:]}
        cut = "--cut-supply" in words
        assert moved == ({"gas-main"} if cut else {"exit", "siren", "lift", "sign"})

    def status(self, words):
        self.run(words)
        self.earthquake()

    def earthquake(self):
        self.live.building.ground.shake(simulated_record(5.5))
        acted = {"exit": "open", "siren": "on", "gas-main": "closed"}
        eventually(lambda: acted.items() <= self.states().items())
        self.live.building.ground.shake(GroundMotion([(0, 0, 0)]))  # cuts the record short
        self.live.post("lobby", text=CALL, status="trapped").raise_for_status()

    def announce(self, words):
        self.run(words)
        eventually(lambda: words[-1] in self.live.as_responder("/", "lobby").text)

    def collect(self, words):
        self.run(words, {"http://192.0.2.1": self.live.url("lobby")})
        assert CALL in (self.written(words, "--out") / "report.html").read_text()

    def shake(self, words):
        self.run(words, {"http://192.0.2.1": self.live.url("lobby")})
        assert list(self.written(words, "--out").glob("*.csv"))

    def incident(self, words):
        self.run(words)
        (archive,) = self.office.glob("incidents/*/messages.jsonl")
        assert [json.loads(line)["text"] for line in archive.read_text().splitlines()] == [CALL]
        assert self.live.texts("lobby") == [CALL]

    def update(self, words):
        self.run([*words, "--board", "lobby"])
        restarted = {event["board"] for event in self.live.events if event["event"] == "reset"}
        assert restarted == {"lobby"}


def test_every_command_of_the_guide_is_where_the_test_finds_it():
    assert {language for language, _ in FENCED.findall(GUIDE)} == {"", "sh", "toml"}
    (diagram,) = blocks("")
    assert "─►" in diagram
    assert not re.findall(r"`(?:adrs|sudo|pip|make|python3?) [^`]*`", FENCED.sub("", GUIDE))


def test_the_guide_leads_from_nothing_through_an_earthquake_to_the_next_year(
    tmp_path, stack, agency
):
    installer = Installer(tmp_path, stack, agency())
    for words in commands():
        print(shlex.join(words))
        installer.follow(words)

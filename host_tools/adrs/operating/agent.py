"""Runs the site's save-and-shut-down command on an office computer, once for each real alert."""

import os
import queue
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from adrs import files
from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError
from adrs.messaging.connection import Connection
from adrs.messaging.opening import Opener
from adrs.operating.kept import Kept
from adrs.site.folder import FILE_NAME, READER, Site
from adrs.site.secrets import BROKER_PASSWORD, BROKER_USERNAME, SECOND_KEY, SIGNING_KEY
from adrs_board import Refused
from adrs_board.alerts.rules import Judge
from adrs_board.clock import TOLERANCE_MS
from adrs_board.uplink.topics import Topics

_REMEMBERED = 500
_NO_AGENT = 'agent: missing. Add an [agent] section with command = ["PROGRAM"].'
_QUEUED = 64
_RECONNECT_AFTER_S = 1


class _Spent(Kept):
    # An alert's key or an all-clear's subject, and the latest `sent` that is spent with it.
    rows: list[tuple[int, int]] = []  # noqa: RUF012 (pydantic copies defaults)
    acted: list[int] = []  # noqa: RUF012

    def covers(self, key: int, sent: int) -> bool:
        return any(key == other and sent <= latest for other, latest in self.rows)


class Agent:
    def __init__(self, site: Site, tell: Callable[[str], None], dry_run: bool = False) -> None:
        if site.file.agent is None:
            raise AdrsError(_NO_AGENT)
        self._settings = site.file.agent
        program = self._settings.command[0]
        found = shutil.which(site.folder.resolve() / program) or shutil.which(program)
        if not found:
            raise AdrsError(f'agent.command: "{program}" is not a program on this computer')
        self._command = [str(found), *self._settings.command[1:]]
        self._site, self._tell, self._dry_run = site, tell, dry_run
        self._opener = Opener(site)
        self._path = site.work_folder() / "agent.json"
        self._spent = _Spent.load(self._path)
        self._running: subprocess.Popen[bytes] | None = None

    def serve(self, address: BrokerAddress) -> None:
        problem = None
        while True:
            try:
                with Connection(address) as connection:
                    problem = None
                    self._listen(connection, address)
            except AdrsError as error:
                if problem != str(error):
                    problem = str(error)
                    self._tell(f"NOT LISTENING: {problem}")
            time.sleep(_RECONNECT_AFTER_S)

    def _listen(self, connection: Connection, address: BrokerAddress) -> None:
        arrived: queue.Queue[bytes] = queue.Queue(_QUEUED)
        topic = Topics(self._site.id).alerts + "/#"
        connection.subscribe(topic, lambda message: arrived.put(bytes(message.payload)), qos=1)
        self._tell(f"listening at {address.url}")
        while True:
            try:
                if message := arrived.get(timeout=0.2):
                    self._tell(self.receive(message))
            except queue.Empty:
                connection.check()
            if self._running and self._running.poll() is not None:
                self._tell(f"the command ended with status {self._running.returncode}")
                self._running = None

    def receive(self, message: bytes) -> str:
        """What it made of the message."""
        try:
            # Always by its signature, even where the site lets boards take plain CAP.
            header, judge = self._opener.alert(message)
            return self._consider(judge, header.issued_ms)
        except (Refused, AdrsError) as refusal:
            return f"ignored a message: {refusal}"

    def _consider(self, judge: Judge, issued_ms: int) -> str:
        alert, spent, now = judge.alert, self._spent, time.time()
        cleared = judge.subjects and all(spent.covers(key, alert.sent) for key in judge.subjects)
        if spent.covers(alert.key, alert.sent) or cleared:
            raise Refused("it is a repeat, or has been superseded")
        endings = [(key, alert.ends_up_to) for key in judge.replaces]
        endings += [(key, min(alert.sent, int(now)) - 1) for key in judge.cleared]
        wanted = self._settings.when.items()
        acts = any(judge.orders.get(kind, [None])[0] == state for kind, state in wanted)
        again = alert.key in spent.acted or not set(judge.replaces).isdisjoint(spent.acted)
        age_s = now - issued_ms / 1000
        fresh = -TOLERANCE_MS / 1000 <= age_s <= self._settings.max_age_s
        if acts and (fresh or again):
            spent.acted = [*spent.acted, alert.key][-_REMEMBERED:]
        self._remember(endings + [(alert.key, alert.sent)] * acts)
        if acts and again and alert.msg_type == "update":
            return "did not act: it updates an alert that the command has run for"
        if not acts:
            return f"did not act: {'its rules are not for this' if judge.orders else judge.reason}"
        # A computer that is switched on afterwards gets the alert too, and has to stay on.
        if not fresh:
            return f"did not act: it was signed {age_s:.0f} s ago by this computer's clock"
        return self._run(judge.reason)

    def _remember(self, rows: list[tuple[int, int]]) -> None:
        """Before the command runs, since the command may switch the computer off."""
        rows = [row for row in rows if row not in self._spent.rows]
        self._spent.rows = (self._spent.rows + rows)[-_REMEMBERED:]
        if rows and not self._dry_run:
            try:
                self._spent.save(self._path)
            except OSError as error:
                self._tell(f"could not record the alert: {error.strerror}")

    def _run(self, reason: str) -> str:
        if self._dry_run:
            return f"would run the command: {reason}"
        if self._running and self._running.poll() is None:
            return "the command is already running"
        try:
            # No shell, and nothing of the alert in its arguments, input or environment.
            self._running = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, cwd=self._site.folder
            )
        except OSError as error:
            return f"THE COMMAND FAILED: {error.strerror}"
        return f"ran the command: {reason}"


def write_agent_folder(site: Site, out: Path) -> None:
    """All that an office computer needs, and nothing that could sign. It replaces its own kind."""
    if site.file.agent is None:
        raise AdrsError(_NO_AGENT)
    signing_key = out / "secrets" / SIGNING_KEY
    earlier = signing_key.is_file() and b"PUBLIC KEY" in signing_key.read_bytes()
    if out.exists() and any(out.iterdir()) and (not earlier or out.samefile(site.folder)):
        raise AdrsError(f"{out} holds other files. Name a new or empty folder.")
    ca, keys = site.file.broker.ca, site.secrets.public_keys()
    if ca and not _is_inside(site, ca):
        raise AdrsError("broker.ca: it is no file in the site's folder. Move it in, to be copied.")
    for name in (FILE_NAME, ca, *site.file.agent.command):
        if name and _is_inside(site, name):
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(site.folder / name, out / name)
    (files.private_folder(out / "secrets") / SECOND_KEY).unlink(missing_ok=True)
    for name, key in zip((SIGNING_KEY, SECOND_KEY), keys, strict=False):
        pem = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        files.replace(out / "secrets" / name, pem)
    if site.file.broker.account_per_board:
        reader = site.account(READER)
        files.replace(out / "secrets" / BROKER_USERNAME, f"{reader.username}\n".encode())
        files.replace(out / "secrets" / BROKER_PASSWORD, f"{reader.password}\n".encode())


def _is_inside(site: Site, name: str) -> bool:
    path = Path(name)
    inside = not path.is_absolute() and {"..", "secrets"}.isdisjoint(path.parts)
    return inside and os.path.isfile(site.folder / path)

"""Sends a release to a board in signed steps, and confirms it once it has proved itself."""

import time
from collections.abc import Callable, Iterator, Mapping
from hashlib import sha256
from typing import Any

from adrs.alert.compose import Draft, compose
from adrs.deploy.footprint import footprint_of
from adrs.errors import AdrsError
from adrs.messaging.sender import Sender
from adrs.operating.health import Report, Watcher
from adrs.site.board_config import board_json
from adrs.site.profiles import Build
from adrs_board.alerts import envelope
from adrs_board.orders.update import MAX_PIECE, STEP_SIZE
from adrs_board.uplink.topics import Topics

_ATTEMPTS = 5
_STEP_WITHIN_S = 15
_SETTLE_S = 3  # for a task that fails at once to show it
_NO_PSRAM = (
    "the site file selects the full build, which needs PSRAM, and the board has found none. "
    "Run adrs flash, which names the image that it needs, or write psram = false for it"
)
_UNFROZEN = (
    "Its code will then fill the RAM, and without PSRAM ordinary use takes the memory that Wi-Fi "
    "needs, so the board can miss alerts."
)
_STAY_FROZEN = "To keep it frozen, build a new image and use adrs flash --image FILE --frozen."


def check_build(report: Report, build: Build) -> list[str]:
    """Refuses a build that the board cannot hold. Gives the warnings about sending it."""
    if build == "full" and report.psram is False:
        raise AdrsError(f"{_NO_PSRAM}.")
    if build == "full" and report.psram is None:
        return [
            "its firmware does not report whether it has PSRAM, which the full build needs. "
            "If it has none, the trial fails and it goes back to its old release."
        ]
    if report.frozen and report.psram:
        return ["this update unfreezes it, which its PSRAM has room for."]
    if report.frozen:
        return [f"this update unfreezes it. {_UNFROZEN} {_STAY_FROZEN}"]
    if report.frozen is None:
        return [f"if it runs a frozen image, this update unfreezes it. {_UNFROZEN} {_STAY_FROZEN}"]
    return []


def contents_digest(files: Mapping[str, bytes]) -> str:
    digest = sha256()
    for name in sorted(files, key=lambda name: name.split("/")):
        digest.update(f"{name} {len(files[name])}\n".encode() + files[name])
    return digest.hexdigest()


class Update:
    def __init__(
        self, sender: Sender, site_id: str, board: str, release: int, files: Mapping[str, bytes]
    ) -> None:
        self._sender = sender
        self._inbox = Topics(site_id).board(board, "inbox")
        self._board = board
        self._release = release
        self._files = files

    def _body(self, step: str, piece: bytes = b"", **fields: Any) -> bytes:
        head = board_json({"step": step, "board": self._board, "release": self._release} | fields)
        assert len(head) <= STEP_SIZE
        return head.ljust(STEP_SIZE) + piece

    def transfer_steps(self) -> Iterator[bytes]:
        writes = [
            self._body("write", content[at : at + MAX_PIECE], name=name, offset=at)
            for name, content in self._files.items()
            for at in range(0, len(content) or 1, MAX_PIECE)
        ]
        # A board counts each piece as a whole one.
        yield self._body("begin", size=max(footprint_of(self._files), len(writes) * MAX_PIECE))
        yield from writes

    def commit_step(self, trial_s: int) -> bytes:
        return self._body("commit", sha256=contents_digest(self._files), trial_s=trial_s)

    def confirm_step(self) -> bytes:
        return self._body("confirm")

    def send(self, body: bytes, kind: int = envelope.UPDATE, attempts: int = _ATTEMPTS) -> Any:
        """The board's answer, or None. Steps can be repeated, so a lost one is."""
        for _ in range(attempts):
            receipt = self._sender.send(
                self._inbox, kind, body, [self._board], False, _STEP_WITHIN_S
            )
            answer = receipt.answers[self._board]
            if answer and answer["kind"] == "refused":
                raise AdrsError(f"it refused: {answer['reason']}")
            if answer:
                return answer
            time.sleep(1)
        return None

    def run(self, watcher: Watcher, trial_s: int, tell: Callable[[str], None]) -> None:
        tell("sending the release")
        for step in self.transfer_steps():
            if not self.send(step):
                raise AdrsError(
                    "it stopped answering, and keeps the release that it had. "
                    "Check its link with adrs status, then run adrs update again."
                )
        self.send(self.commit_step(trial_s), attempts=1)  # the answer may be lost in the restart
        tell("restarting it on trial")
        try:
            self._await_restart(watcher, trial_s)
            self._prove()
        except AdrsError as error:
            outcome = "Unconfirmed, it goes back to its old release. Read why with adrs logs."
            raise AdrsError(f"{str(error).removesuffix('.')}. {outcome}") from error

    def _prove(self) -> None:
        time.sleep(_SETTLE_S)
        test = Draft(sender="adrs-update", event="Test of an update", status="Test")
        answer = self.send(compose(test), envelope.ALERT)
        if not answer or answer["kind"] != "alert":
            raise AdrsError("it did not read a test alert")
        if not self.send(self.confirm_step()):
            raise AdrsError("it did not answer the confirmation")

    def _await_restart(self, watcher: Watcher, within_s: int) -> None:
        health, deadline = watcher.boards[self._board], time.monotonic() + within_s
        while not (health.report and health.report.release == self._release):
            if health.report and health.report.tried_release == self._release:
                raise AdrsError("the new release did not start")
            if time.monotonic() > deadline:
                raise AdrsError("it did not come back in time")
            watcher.connection.check()
            time.sleep(0.1)
        # Its old firmware may not have been able to say so.
        if health.report.build == "full" and health.report.psram is False:
            raise AdrsError(_NO_PSRAM)

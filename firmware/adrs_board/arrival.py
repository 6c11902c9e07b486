"""What a board finds when it starts: why it did, and the state of its flash."""

import os

from adrs_board import VERSION
from adrs_board.folders import remove_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts
    from adrs_board.startup import Startup


def note_boot(parts: "Parts", startup: "Startup") -> None:
    from adrs_board.hardware.chip import reset_cause

    log, about = parts.log, parts.about
    about["reset_cause"] = reset_cause()
    facts = {"firmware": VERSION, "release": about["release"], "cause": about["reset_cause"]}
    log.record("boot", facts)
    for source, problem in startup.faults.items():
        log.fault(source, problem)
    if "system.bad" in os.listdir("/"):
        log.fault("update", "it failed its trial, and was rolled back")
    if "tried" in os.listdir("system"):
        with open("system/tried") as file:
            parts.trial_s = int(file.read())


def open_store(parts: "Parts") -> None:
    """Before the alert reader is loaded, which would have to make way for it."""
    try:
        # What updates have left behind is room for messages.
        remove_folder("system.new")
        remove_folder("system.bad", True)
        with parts.messages:
            pass
    except Exception:
        pass  # alerts must not depend on it; keep_copies tries again, and reports it

"""A board's faults as whole sentences, with the next step. A board has no room for these."""

import re

NO_BROKER = "the centre has no broker"
# By the first word of a fault's source: what its "it" stands for, and what to do.
_ADVICE = {
    "link": ("the board", "Check its power and its Wi-Fi. adrs doctor finds the broken link."),
    "messages": ("the board", "Check that the board has this site's keys and firmware."),
    "report": ("the board's report", "Upgrade ADRS on this computer."),
    "gateway": (
        "the gateway",
        "Start the gateway, or mend its sources. adrs doctor tests each of them.",
    ),
    "output": (
        "the output",
        "Check the relay, what it drives and its feedback switch, then run adrs drill.",
    ),
    "mains": ("the mains supply", "Restore the board's mains supply."),
    "battery": ("the battery", "Charge or replace the battery, and check its wiring."),
    "radio": ("the radio", "Fix the router on hotspot.channel, or change that to the router's."),
    "senders": ("the radio", "If no alert is in force and it stays, run adrs reset."),
    "copies": ("the board", "Look at those boards with adrs status, and check their radio range."),
    "alert": ("the alert", "Read that alert yourself. adrs reset then clears this."),
    "clock": (
        "the board's clock",
        "Check the server in time.ntp, and the clock of the gateway's computer.",
    ),
    "flash": ("the flash", "Collect the board's messages. If this stays, replace the board."),
    "recording": ("the flash", "Collect the board's messages. If this stays, replace the board."),
    "state": ("the saved state", "Check that gas and power are safe, then run adrs reset."),
    "storage": ("the board", "Collect its messages and close the incident: adrs incident close."),
    "store": ("the message store", "Run adrs incident close."),
    "closure": ("the board", "Run adrs incident close again."),
    "settings": ("the board's settings", "Run adrs update, or flash the board."),
    "memory": ("the board", "Use a board with PSRAM, or a frozen image."),
    "update": ("the last update", "Read why with adrs logs, then run adrs update again."),
    "reset": ("the board", "Read why with adrs logs."),
    "watchdog": ("the board", "The board is about to restart. Read why with adrs logs."),
    "barometer": ("the barometer", "Check its wiring, and run adrs selftest on the board."),
    "drift": ("the barometer", "Run adrs floor calibrate."),
    "accelerometer": (
        "the accelerometer",
        "Check its wiring and mounting, and run adrs selftest on the board.",
    ),
    "shaking": (
        "the board",
        "Check the other boards with an accelerometer, and that they are in radio range.",
    ),
}
_USUAL_STEP = "Read the board's log with adrs logs. The page on operating explains each fault."
# Sentences that a subject alone does not make clear.
_PLAINER = {
    "it is silent, or all its sources are": "no heartbeat comes from the gateway",
    "it is low, so the router and alerts are given up": (
        "it is low, so the board has left the router and gets no alerts"
    ),
    "NTP and the signer disagree": "the time server and the gateway disagree about the time",
}
_OWN_STEP = re.compile(r"(.*); ((?:run|start|use|fix|flash|update) .*)", re.DOTALL)


def _advice(source: str) -> tuple[str, str]:
    kind, _, name = source.partition(" ")
    if source.endswith((".json", ".spare")):
        return f"the board's file {source}", _ADVICE["settings"][1]
    subject, step = _ADVICE.get(kind, (source, _USUAL_STEP))
    return f"{subject} {name}" if kind == "output" else subject, step


def next_step(source: str) -> str:
    return _advice(source)[1]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def explain(source: str, problem: str) -> str:
    subject, step = _advice(source)
    if problem == NO_BROKER:
        step = "Start the centre with a broker to see its boards."
    elif source != "alert":  # which quotes the alert's own words
        problem = _PLAINER.get(problem, problem)
        if own := _OWN_STEP.fullmatch(problem):
            problem, step = own[1], _sentence(own[2])
    first, _, rest = problem.partition(" ")
    named = {"it": subject, "they": subject, "its": f"{subject}'s"}.get(first)
    return f"{_sentence(f'{named} {rest}' if named else problem)} {step}"

"""Resets of the whole chip."""

import machine


def reset_cause() -> str:
    # A brownout looks like a power cut, and a crash like a restart.
    names = {
        machine.PWRON_RESET: "power on",
        machine.WDT_RESET: "watchdog",
        machine.SOFT_RESET: "soft reset",
    }
    return names.get(machine.reset_cause(), "restart")


def restart() -> None:
    machine.reset()

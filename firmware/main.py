import os

from machine import WDT

# First, so that firmware which cannot even load ends in a reset, and so in a rollback.
watchdog = WDT(timeout=30_000)

# An update gets one start. It removes its mark once it has proved itself.
if "tried" in os.listdir("system"):
    os.rename("system", "system.bad")
    os.rename("system.old", "system")
elif "trial" in os.listdir("system"):
    os.rename("system/trial", "system/tried")

from adrs_board.startup import Startup

startup = Startup()

from adrs_board.app import run

run(startup, watchdog.feed)

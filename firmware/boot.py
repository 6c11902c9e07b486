# Runs on every reset, also under mpremote, which skips main.py.
from adrs_board.startup import Startup

startup = Startup()

# Runs on every reset, also under mpremote, which skips main.py. Updates replace neither.
import os
import sys

if "system" not in os.listdir("/"):  # a power cut came between two renames
    os.rename("system.old", "system")
sys.path.insert(0, "/system")

# For building MicroPython with the firmware frozen in. `adrs freeze` writes this file beside the
# `modules` folder that it names.
include("$(PORT_DIR)/boards/manifest.py")
freeze("modules", opt=3)

"""The kinds of output and their two states, the usual normal one first."""

# A door has no locked state: the controller must never keep one from being opened by hand.
STATES = {
    "door": ("closed", "open"),
    "window": ("closed", "open"),
    "gas": ("open", "closed"),
    "power": ("on", "off"),
    "alarm": ("off", "on"),
    "lift": ("normal", "recalled"),
    "pump": ("off", "on"),
    "barrier": ("open", "closed"),
    "sign": ("off", "on"),
    "vent": ("closed", "open"),
}

# Only a person returns these to normal. No alert does.
ONE_WAY = ("gas", "power")

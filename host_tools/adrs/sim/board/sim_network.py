"""Stands in for the ESP32's `network`: two interfaces on one channel, and a router."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STA_IF = 0
AP_IF = 1
_HOTSPOT_SETTINGS = ("ssid", "security", "channel", "max_clients")


def _tune(channel: int) -> None:
    WLAN.channel = channel
    print("@channel", channel)


class WLAN:
    PM_NONE = 0

    router = 0  # its channel, or 0 while it is down
    channel = 0
    _active = False
    _joined = False
    _rescans = True

    def __init__(self, interface: int) -> None:
        self._names = ("reconnects", "pm") if interface == STA_IF else _HOTSPOT_SETTINGS

    def active(self, on: bool) -> None:
        WLAN._active = on

    def config(self, *asked: str, **settings: "Any") -> int:
        for name in asked or settings:
            if name not in self._names:
                raise ValueError("unknown config param")
        WLAN._rescans = settings.get("reconnects", WLAN._rescans)
        if "channel" in settings and not WLAN._joined:
            _tune(settings["channel"])
        if "ssid" in settings:
            print("@hotspot", settings["ssid"])
        return WLAN.channel

    def connect(self, ssid: str, password: str) -> None:
        if not WLAN._active:
            raise OSError("Wifi Not Started")
        print("@scan")
        WLAN._joined = bool(WLAN.router)
        if WLAN._joined or WLAN._rescans:
            _tune(WLAN.router)

    def disconnect(self) -> None:
        WLAN._joined = False

    def isconnected(self) -> bool:
        WLAN._joined = WLAN._joined and bool(WLAN.router)
        return WLAN._joined

    def ifconfig(self, new: "Any" = None) -> "tuple[str, str, str, str]":
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")

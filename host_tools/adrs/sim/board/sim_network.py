"""Stands in for the ESP32's `network`: its two interfaces, and a router that can fail."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STA_IF = 0
AP_IF = 1
_HOTSPOT_SETTINGS = ("ssid", "security", "channel", "max_clients")


class WLAN:
    PM_NONE = 0

    router_up = True
    _active = False
    _joined = False

    def __init__(self, interface: int) -> None:
        self._names = ("reconnects", "pm") if interface == STA_IF else _HOTSPOT_SETTINGS

    def active(self, on: bool) -> None:
        WLAN._active = on

    def config(self, **settings: "Any") -> None:
        for name in settings:
            if name not in self._names:
                raise ValueError("unknown config param")
        if "ssid" in settings:
            print("@hotspot", settings["ssid"])

    def connect(self, ssid: str, password: str) -> None:
        if not WLAN._active:
            raise OSError("Wifi Not Started")
        WLAN._joined = WLAN.router_up

    def disconnect(self) -> None:
        WLAN._joined = False

    def isconnected(self) -> bool:
        WLAN._joined = WLAN._joined and WLAN.router_up
        return WLAN._joined

    def ifconfig(self, new: "Any" = None) -> "tuple[str, str, str, str]":
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")

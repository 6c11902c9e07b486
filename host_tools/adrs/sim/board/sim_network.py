"""Stands in for the ESP32's `network`: a station and a router that the host can switch off."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STA_IF = 0


class WLAN:
    PM_NONE = 0

    router_up = True
    _active = False
    _joined = False

    def __init__(self, interface: int) -> None:
        if interface != STA_IF:
            raise ValueError("only the station is simulated")

    def active(self, on: bool) -> None:
        WLAN._active = on

    def config(self, **settings: "Any") -> None:
        for name in settings:
            if name not in ("reconnects", "pm"):
                raise ValueError("unknown config param")

    def connect(self, ssid: str, password: str) -> None:
        if not WLAN._active:
            raise OSError("Wifi Not Started")
        WLAN._joined = WLAN.router_up

    def disconnect(self) -> None:
        WLAN._joined = False

    def isconnected(self) -> bool:
        WLAN._joined = WLAN._joined and WLAN.router_up
        return WLAN._joined

    def ifconfig(self) -> "tuple[str, str, str, str]":
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")

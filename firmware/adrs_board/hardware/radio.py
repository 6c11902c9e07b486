"""The one owner of the Wi-Fi radio."""

import asyncio

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_JOIN_WITHIN_MS = 15_000
_FIRST_RETRY_MS = 1000
_LONGEST_RETRY_MS = 60_000


class Radio:
    def __init__(self, wifi: "dict[str, Any]") -> None:
        self._wifi = wifi
        self._station = network.WLAN(network.STA_IF)
        self._station.active(True)
        # Left to itself the driver rescans without end for a lost router, and power saving
        # holds each packet until the next beacon.
        self._station.config(reconnects=0)
        self._station.config(pm=network.WLAN.PM_NONE)

    def is_online(self) -> bool:
        return self._station.isconnected()

    def name_server(self) -> str:
        address: str = self._station.ifconfig()[3]
        return address

    async def run(self) -> None:
        pause = _FIRST_RETRY_MS
        while True:
            if self.is_online() or await self._join():
                pause = _FIRST_RETRY_MS
            else:
                pause = min(2 * pause, _LONGEST_RETRY_MS)
            await asyncio.sleep_ms(pause)

    async def _join(self) -> bool:
        self._station.connect(self._wifi["ssid"], self._wifi["password"])
        for _ in range(_JOIN_WITHIN_MS // 100):
            if self.is_online():
                return True
            await asyncio.sleep_ms(100)
        self._station.disconnect()
        return False

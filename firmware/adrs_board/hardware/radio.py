"""The one owner of the radio: the router's network, the access point and ESP-NOW."""

import asyncio

import network
from aioespnow import AIOESPNow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_JOIN_WITHIN_MS = 15_000
_FIRST_RETRY_MS = 1000
_LONGEST_RETRY_MS = 60_000
_EVERYONE = b"\xff\xff\xff\xff\xff\xff"


class Radio:
    def __init__(self, wifi: "dict[str, Any]") -> None:
        self._wifi = wifi
        self.saving = False  # while true, the router is left alone
        self._station = network.WLAN(network.STA_IF)
        self._station.active(True)
        # Left to itself the driver rescans without end for a lost router, and power saving
        # holds each packet until the next beacon.
        self._station.config(reconnects=0)
        self._station.config(pm=network.WLAN.PM_NONE)
        self._hotspot = network.WLAN(network.AP_IF)
        self._hotspot.active(True)
        # DHCP remembers no more than eight phones.
        self._hotspot.config(
            ssid=wifi.pop("name"), security=0, channel=wifi["channel"], max_clients=8
        )
        address = wifi["address"]
        self._hotspot.ifconfig((address, "255.255.255.0", address, address))
        self._peers: Any = AIOESPNow()
        self._peers.config(rxbuf=2048)  # the default holds two frames
        self._peers.active(True)
        self._peers.add_peer(_EVERYONE)

    def is_online(self) -> bool:
        return self._station.isconnected()

    def name_server(self) -> str:
        address: str = self._station.ifconfig()[3]
        return address

    def broadcast(self, frame: bytes) -> None:
        try:
            self._peers.send(_EVERYONE, frame, False)
        except OSError:
            pass  # a full queue is one more way for a frame to be lost

    async def receive(self) -> bytes:
        return bytes((await self._peers.airecv())[1] or b"")

    async def stay_joined(self) -> None:
        pause = _FIRST_RETRY_MS
        while True:
            if self.saving:
                self._station.disconnect()
            if self.saving or self.is_online() or await self._join():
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
        self._hotspot.config(channel=self._wifi["channel"])  # the scan may have left it elsewhere
        return False

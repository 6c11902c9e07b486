"""The one owner of the radio: the router's network, the access point and ESP-NOW."""

import asyncio
import time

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
    def __init__(self, wifi: "dict[str, Any]", hotspot: "dict[str, Any]") -> None:
        self._wifi = wifi
        self.channel: int = hotspot["channel"]
        self._scanned, self._pause_ms = time.ticks_ms(), 0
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
        self._hotspot.config(ssid=hotspot["name"], security=0, channel=self.channel, max_clients=8)
        address = hotspot["address"]
        self._hotspot.ifconfig((address, "255.255.255.0", address, address))
        self._peers: Any = AIOESPNow()
        self._peers.config(rxbuf=2048)  # the default holds two frames
        self._peers.active(True)
        self._peers.add_peer(_EVERYONE)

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

    async def join(self) -> None:
        """Raises OSError unless the router is joined. Scans deafen the rest, so they are rare."""
        station = self._station
        if self.saving:
            if station.isconnected():
                station.disconnect()
            raise OSError("the battery is low")
        waited = time.ticks_diff(time.ticks_ms(), self._scanned)
        if not station.isconnected() and not 0 <= waited < self._pause_ms:
            station.connect(self._wifi["ssid"], self._wifi["password"])
            for _ in range(_JOIN_WITHIN_MS // 100):
                if station.isconnected():
                    break
                await asyncio.sleep_ms(100)
            else:
                self._scanned = time.ticks_ms()
                self._pause_ms = min(2 * self._pause_ms + _FIRST_RETRY_MS, _LONGEST_RETRY_MS)
                station.disconnect()
                if self.is_off_channel():  # only then, since it may drop the phones
                    self._hotspot.config(channel=self.channel)
        if not station.isconnected():
            raise OSError("there is no Wi-Fi")
        self._pause_ms = 0

    def is_off_channel(self) -> bool:
        return bool(self._hotspot.config("channel") != self.channel)

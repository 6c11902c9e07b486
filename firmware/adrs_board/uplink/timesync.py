"""Keeps the clock set from NTP."""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.clock import Clock
    from adrs_board.hardware.radio import Radio

_AGAIN_S = 3600
_RETRY_S = 30


async def _ask_time(server: str, radio: "Radio") -> int:
    from adrs_board.uplink.lookups import network_time, resolve

    return await network_time(await resolve(server, radio.name_server()))


async def keep_time(server: str, radio: "Radio", clock: "Clock", tried: asyncio.Event) -> None:
    """Sets `tried` after the first attempt, whatever came of it."""
    while True:
        while not radio.is_online():
            await asyncio.sleep_ms(100)
        pause = _AGAIN_S
        try:
            clock.set(await _ask_time(server, radio))
        except OSError:
            pause = _RETRY_S
        finally:
            tried.set()
        await asyncio.sleep(pause)

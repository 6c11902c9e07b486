"""An agency's feed on loopback, and one pass of the gateway over it."""

import asyncio
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from adrs.errors import AdrsError
from adrs.gateway.channels import gather_channels
from adrs.gateway.service import Gateway
from adrs.sim.services import LOOPBACK
from adrs.site.folder import Site

_FEED = b'<feed xmlns="http://www.w3.org/2005/Atom"><entry><content>%s</content></entry></feed>'


def pass_through_gateway(
    site: Site, broker_url: str, alert: bytes, served: Callable[[], None]
) -> None:
    """`served` is called at the moment that the feed answers."""

    class Agency(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            served()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(_FEED % alert.partition(b"?>")[2])

        def log_message(self, *_: Any) -> None:
            pass

    async def read(url: str) -> bool:
        channels = list(gather_channels([site], [], [url]).values())
        state = site.work_folder()
        async with Gateway([site], channels, broker_url, state, lambda _: None, True) as gateway:
            return await gateway.run_once()

    with HTTPServer((LOOPBACK, 0), Agency) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        if not asyncio.run(read(f"http://{LOOPBACK}:{server.server_port}/")):
            raise AdrsError("the gateway could not read the demo's feed")

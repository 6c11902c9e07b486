"""The steps towards a connection: the time, the broker's address, TLS and logging in."""

import asyncio
import errno
import socket
import struct
import time

from adrs_board.uplink.lookups import network_time, resolve
from adrs_board.uplink.mqtt import Payload
from adrs_board.uplink.topics import Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.uplink.link import Link
    from adrs_board.uplink.mqtt import Client

_NTP_AGAIN_S = 3600
_NTP_RETRY_S = 30
_NTP_WITHIN_MS = 3500


async def set_time(link: "Link") -> None:
    parts = link.parts
    link.ntp_due_s = parts.supervisor.uptime_s + _NTP_RETRY_S
    try:
        server = await resolve(link.ntp, parts.radio.name_server())
        parts.clock.set(await network_time(server), True)
    except OSError:
        return
    link.ntp_due_s += _NTP_AGAIN_S


async def prepare(link: "Link") -> None:
    problem = "the router is not on hotspot.channel, so a board that loses it also loses the others"
    link.parts.log.fault("radio", problem if link.parts.radio.is_off_channel() else None)
    if link.broker["authorities"] and not link.parts.clock.is_set():  # certificates have dates
        await set_time(link)
    try:
        link.address = await resolve(link.broker["host"], link.parts.radio.name_server())
    except OSError:
        if not link.address:  # otherwise the last address may well still do
            raise


def _secured(tcp: "Any", broker: "dict[str, Any]") -> "Any":
    import ssl

    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED  # MicroPython's default is not to verify
    for name in broker["authorities"]:
        context.load_verify_locations(cafile="system/" + name)
    return context.wrap_socket(tcp, server_hostname=broker["host"], do_handshake_on_connect=False)


def _connect_packet(link: "Link") -> bytes:
    """umqtt.simple builds this only inside `connect`, which blocks."""
    broker = link.broker
    flags = 0x2C  # a lasting session, and a retained will at QoS 1
    strings = [broker["client_id"], link.topic("link"), "offline"]
    for flag, text in ((0x80, broker["username"]), (0x40, broker["password"])):
        if text is not None:
            flags |= flag
            strings.append(text)
    body = b"\0\4MQTT\4" + struct.pack("!BH", flags, broker["keepalive_s"])
    for text in strings:
        body += struct.pack("!H", len(text.encode())) + text.encode()
    size = len(body)
    return bytes([0x10, size] if size < 128 else [0x10, size & 127 | 128, size >> 7]) + body


async def log_in(link: "Link", client: "Client") -> None:
    wire, broker = client.sock, link.broker
    tcp = wire.tcp
    tcp.setblocking(False)
    try:
        tcp.connect(socket.getaddrinfo(link.address, broker["port"])[0][-1])
    except OSError as error:
        if error.errno != errno.EINPROGRESS:
            raise
    tcp.setsockopt(6, 1, 1)  # IPPROTO_TCP, TCP_NODELAY: the unix port lacks the names
    if broker["authorities"]:
        wire.channel = _secured(tcp, broker)
    wire.stream = asyncio.StreamReader(wire.channel)  # it also writes
    wire.stream.write(_connect_packet(link))
    await wire.stream.drain()
    reply = await Payload(wire, 4).read_up_to(4)
    if reply[:2] != b"\x20\2":
        raise OSError("the server does not speak MQTT")
    if reply[3]:
        what = "the user name or password" if reply[3] in (4, 5) else "the connection"
        raise OSError("the broker refused " + what)
    client.connected = True
    # The network is known to work only now. With the time, an expired alert in the broker's
    # backlog is seen as such. Later it is asked for beside the connection, which it would delay.
    if not (link.was_online or link.parts.clock.is_set()):
        wire.heard = time.ticks_add(time.ticks_ms(), _NTP_WITHIN_MS)
        await set_time(link)
    topics = Topics(link.parts.about["site"])
    client.listen(topics.heartbeat, 0)
    client.listen(topics.alerts + "/#", 1)
    # QoS 0, so that no broker saves up a reset for a board that is away: the gas must come back
    # when a person is there, not hours later.
    client.listen(topics.commands, 0)
    client.listen(link.topic("inbox"), 0)

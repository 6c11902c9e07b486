"""DNS and NTP questions that leave the event loop running.

`getaddrinfo` and `ntptime` both block for as long as the network takes not to answer.
"""

import asyncio
import os
import socket
import struct

_WAIT_MS = 1500
_POLL_MS = 10
_NTP_TO_UNIX = 2208988800


async def _ask(address: str, port: int, question: bytes, token: bytes, token_at: int) -> bytes:
    """The first reply that repeats `token` at `token_at`."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        sock.connect(socket.getaddrinfo(address, port)[0][-1])
        sock.send(question)
        for _ in range(_WAIT_MS // _POLL_MS):
            await asyncio.sleep_ms(_POLL_MS)
            try:
                reply = sock.recv(512)
            except OSError:
                continue
            if reply.startswith(token, token_at):
                return reply
    finally:
        sock.close()
    raise OSError("no answer from " + address)


async def resolve(name: str, server: str) -> str:
    """An IPv4 address for `name`, which may already be one."""
    if name.replace(".", "").isdigit():
        return name
    token = os.urandom(2)
    question = token + b"\1\0\0\1\0\0\0\0\0\0"  # recursion wanted, one question
    for label in name.encode().rstrip(b".").split(b"."):
        question += bytes([len(label)]) + label
    question += b"\0\0\1\0\1"  # type A, class IN
    address = address_in(await _ask(server, 53, question, token, 0), len(question))
    if not address:
        raise OSError("no address for " + name)
    return address


def address_in(reply: bytes, at: int) -> str:
    """The first one among the answers that begin there, if there is any."""
    try:
        for _ in range(reply[7]):
            while 0 < reply[at] < 0xC0:
                at += reply[at] + 1
            at += 2 if reply[at] else 1
            length = reply[at + 8] << 8 | reply[at + 9]
            if reply[at : at + 2] == b"\0\1" and length == 4:
                return ".".join([str(reply[at + 10 + n]) for n in range(4)])
            at += 10 + length
    except IndexError:
        pass
    return ""


async def network_time(address: str) -> int:
    token = os.urandom(8)
    reply = await _ask(address, 123, b"\x23" + bytes(39) + token, token, 24)
    # Not a server's reply, a server without a clock, or one that asks us to go away.
    if len(reply) < 48 or reply[0] & 7 != 4 or reply[0] >> 6 == 3 or not 0 < reply[1] < 16:
        raise OSError("no time from " + address)
    seconds: int = struct.unpack_from(">I", reply, 40)[0]
    return (seconds - _NTP_TO_UNIX) % (1 << 32)  # NTP's count wraps in 2036

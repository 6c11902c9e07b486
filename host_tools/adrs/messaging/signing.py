"""Puts the signed header in front of a message (docs/protocol.md)."""

import struct
import time
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from adrs.errors import AdrsError
from adrs.site.secrets import modulus
from adrs_board.alerts import envelope


def sign(
    key: rsa.RSAPrivateKey, site_id: str, kind: int, body: bytes, issued_ms: int | None = None
) -> bytes:
    """`kind` is one of the envelope's, such as ALERT."""
    public = key.public_key()
    header = struct.pack(
        envelope.LAYOUT,
        envelope.MAGIC,
        envelope.FORMAT,
        kind,
        envelope.key_id(modulus(public)),
        site_id.encode(),
        time.time_ns() // 1_000_000 if issued_ms is None else issued_ms,
        len(body),
        sha256(body).digest(),
    )
    try:
        signature = key.sign(header, padding.PKCS1v15(), hashes.SHA256())
        public.verify(signature, header, padding.PKCS1v15(), hashes.SHA256())
    except (InvalidSignature, ValueError) as error:
        raise AdrsError("the signing key is damaged. Restore it from a backup.") from error
    return header + signature + body


def reference(body: bytes) -> str:
    """What boards call this message in their reports."""
    return envelope.reference(sha256(body).digest())

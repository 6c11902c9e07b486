"""Where a broker is and how to log in to it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from cryptography.hazmat.primitives.serialization import Encoding

from adrs.certificates import read_certificates
from adrs.errors import AdrsError, naming

MAX_CA_BYTES = 8 * 1024
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_HOST = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?|[0-9a-f:]+")


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None

    @classmethod
    def parse(cls, url: str) -> Self:
        # The text is not repeated, because it may hold a password.
        problem = AdrsError(
            "the broker's address is not understood. Write mqtt://HOST:PORT, or mqtts:// for TLS."
        )
        try:
            parts = urlsplit(url.strip())
            port = parts.port or _PORTS[parts.scheme]
        except (ValueError, KeyError):
            raise problem from None
        host = parts.hostname or ""
        if parts.scheme not in _PORTS or len(url) > 1024 or not _HOST.fullmatch(host):
            raise problem
        return cls(
            host,
            port,
            parts.scheme == "mqtts",
            unquote(parts.username) if parts.username else None,
            unquote(parts.password) if parts.password else None,
        )

    @property
    def url(self) -> str:
        """Without the credentials, so it can be shown."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def authorities(self) -> list[bytes]:
        """The certificates in `ca`, in DER."""
        if self.ca is None:
            raise AdrsError(
                "broker.ca: missing, and boards have no certificates of their own to verify "
                f"{self.url} with. Write the path of its authority's PEM file."
            )
        if not self.ca.exists():
            raise AdrsError(
                f"broker.ca: {self.ca} does not exist. Copy the broker's authority there, or start "
                "adrs serve, which makes it for a broker of its own."
            )
        with naming("broker.ca"):
            found = read_certificates(self.ca, MAX_CA_BYTES)
        return [certificate.public_bytes(Encoding.DER) for certificate in found]

"""A source with its secrets and certificates, and the sites that listen to it."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from adrs.certificates import read_certificates
from adrs.errors import AdrsError
from adrs.site.folder import Site, load_sources
from adrs.site.model import Source
from adrs.site.secrets import Secrets
from adrs.site.sources import source_errors

_MAX_CERTIFICATE_BYTES = 1 << 20
_SHORTEST_TOKEN = 16


@dataclass
class Channel:
    source: Source
    secret: str | None = field(default=None, repr=False)
    pinned: list[x509.Certificate] = field(default_factory=list)
    ca: Path | None = None
    sites: list[Site] = field(default_factory=list)

    @classmethod
    def resolve(cls, source: Source, folder: Path) -> "Channel":
        """Files are named relative to `folder`."""
        channel = cls(source, ca=folder / source.ca if source.ca else None)
        try:
            if source.secret:
                channel.secret = (Secrets(folder).optional(source.secret) or "").strip()
                if not channel.secret:
                    raise AdrsError(f"{folder / 'secrets' / source.secret} is missing or empty")
            if source.url.startswith("push") and len(channel.secret or "") < _SHORTEST_TOKEN:
                raise AdrsError(f"its token has fewer than {_SHORTEST_TOKEN} characters")
            for name in source.certificates:
                channel.pinned += read_certificates(folder / name, _MAX_CERTIFICATE_BYTES)
            channel.authorities()
        except AdrsError as error:
            raise AdrsError(f'source "{source.name}": {error}') from error
        return channel

    def authorities(self) -> bytes | None:
        found = read_certificates(self.ca, _MAX_CERTIFICATE_BYTES) if self.ca else []
        return b"".join(certificate.public_bytes(Encoding.DER) for certificate in found) or None

    def tls(self) -> ssl.SSLContext:
        """It trusts `ca` if there is one, and else what this computer trusts."""
        return ssl.create_default_context(cadata=self.authorities())

    def identity(self) -> str:
        """Changes with where it reads and what it trusts, so that its alerts are judged again."""
        trust = self.source.model_dump(include={"url", "hosts", "senders", "allow_sha1"})
        check = self.source.cross_check
        pins = [certificate.public_bytes(Encoding.DER) for certificate in self.pinned]
        facts = trust, check and (check.when, check.url), pins, self.authorities(), self.secret
        return sha256(repr(facts).encode()).hexdigest()[:24]


def gather_channels(
    sites: Sequence[Site], source_files: Sequence[Path], feeds: Sequence[str]
) -> dict[str, Channel]:
    """By identity. Sites that name the same source share one reading of it."""
    shared = [(source, path.parent) for path in source_files for source in load_sources(path)]
    for url in feeds:
        source = Source.model_construct(name="feed", url=url)
        if problem := next(source_errors([source]), None):
            raise AdrsError(f"--feed: {problem.cause}. {problem.fix}")
        shared.append((source.model_copy(update={"name": urlsplit(url).netloc[-60:]}), Path()))
    wanted = [(source, folder, sites) for source, folder in shared]
    wanted += [(source, site.folder, [site]) for site in sites for source in site.file.source]
    channels: dict[str, Channel] = {}
    for source, folder, listeners in wanted:
        channel = Channel.resolve(source, folder)
        channel = channels.setdefault(channel.identity(), channel)
        known = {site.id for site in channel.sites}
        channel.sites += [site for site in listeners if site.id not in known]
    served = {site.id for channel in channels.values() for site in channel.sites}
    for site in sites:
        if site.id not in served:
            raise AdrsError(
                f"{site.id} has no source. Add a [[source]], --sources FILE or --feed URL."
            )
    return channels

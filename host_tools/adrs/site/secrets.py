"""The keys and passwords in a site's secrets folder."""

import secrets
import shlex
from collections.abc import Iterator
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from adrs import files
from adrs.errors import AdrsError
from adrs_board.alerts.envelope import EXPONENT, KEY_SIZE

SIGNING_KEY = "signing-key.pem"
SECOND_KEY = "second-key.pem"
RESPONDER_TOKEN = "responder-token"
RADIO_KEY = "radio-key"
WIFI_PASSWORD = "wifi-password"
BROKER_USERNAME = "broker-username"
BROKER_PASSWORD = "broker-password"
_MAX_BYTES = 16 * 1024


def modulus(key: rsa.RSAPublicKey) -> bytes:
    """All that a board needs of a public key."""
    return key.public_numbers().n.to_bytes(KEY_SIZE)


def _new_key() -> bytes:
    return rsa.generate_private_key(EXPONENT, KEY_SIZE * 8).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _new_token() -> bytes:
    return secrets.token_hex(16).encode() + b"\n"


_GENERATED = {SIGNING_KEY: _new_key, RESPONDER_TOKEN: _new_token, RADIO_KEY: _new_token}


class Secrets:
    def __init__(self, site_folder: Path) -> None:
        self.folder = site_folder / "secrets"

    def missing(self) -> list[str]:
        return [name for name in _GENERATED if not (self.folder / name).exists()]

    def create_missing(self) -> list[Path]:
        files.private_folder(self.folder)
        paths = [self.folder / name for name in self.missing()]
        return [path for path in paths if files.create(path, _GENERATED[path.name](), 0o600)]

    def how_to_replace(self) -> str:
        """A backup comes first, since boards that were flashed with one key refuse another."""
        return (
            "Restore secrets/ from a backup. If there is none, run adrs init "
            f"{shlex.quote(str(self.folder.parent))}, and then flash every board."
        )

    def optional(self, name: str) -> str | None:
        path = self.folder / name
        if not path.exists():
            return None
        lines = files.read_text(path, _MAX_BYTES).strip("\n").split("\n")
        # Boards that are in service have passwords made from every byte of the broker's.
        return "\n".join(line for line in lines if line.strip() or name == BROKER_PASSWORD)

    def stray_spaces(self) -> Iterator[str]:
        """They are kept, since a password may really have them."""
        for name in (WIFI_PASSWORD, BROKER_USERNAME, BROKER_PASSWORD):
            if (text := self.optional(name)) and text != text.strip():
                yield (
                    f"{self.folder / name} begins or ends with a space, which counts as part of "
                    "it. Remove the space unless it is meant."
                )

    def required(self, name: str) -> str:
        path = self.folder / name
        text = self.optional(name)
        if text is None:
            raise AdrsError(f"{path} is missing. {self.how_to_replace()}")
        if not text.strip():
            raise AdrsError(f"{path} is empty. Delete it. {self.how_to_replace()}")
        return text.strip()

    def signing_key(self) -> rsa.RSAPrivateKey:
        key = self._key(SIGNING_KEY)
        if isinstance(key, rsa.RSAPublicKey):
            raise AdrsError(f"{self.folder / SIGNING_KEY} is a public key, which cannot sign")
        return key

    def public_keys(self) -> list[rsa.RSAPublicKey]:
        """What boards accept: the signing key, and the second one during a rotation."""
        names = [SIGNING_KEY] + [SECOND_KEY] * (self.folder / SECOND_KEY).exists()
        return [_public(self._key(name)) for name in names]

    def _key(self, name: str) -> rsa.RSAPrivateKey | rsa.RSAPublicKey:
        pem = self.required(name).encode()
        problem = AdrsError(
            f"{self.folder / name} is not an unencrypted RSA-2048 key with exponent {EXPONENT} "
            "in PEM form. Restore it from a backup."
        )
        key: object
        try:
            if b"PUBLIC KEY" in pem:
                key = serialization.load_pem_public_key(pem)
            else:
                # The check takes a tenth of a second, between the warning and the doors. The
                # file is the site's own, and `sign` verifies what it makes.
                key = serialization.load_pem_private_key(
                    pem, None, unsafe_skip_rsa_key_validation=True
                )
        except (ValueError, TypeError, UnsupportedAlgorithm) as error:
            raise problem from error
        if not isinstance(key, rsa.RSAPrivateKey | rsa.RSAPublicKey):
            raise problem
        if key.key_size != KEY_SIZE * 8 or _public(key).public_numbers().e != EXPONENT:
            raise problem
        return key


def _public(key: rsa.RSAPrivateKey | rsa.RSAPublicKey) -> rsa.RSAPublicKey:
    return key.public_key() if isinstance(key, rsa.RSAPrivateKey) else key

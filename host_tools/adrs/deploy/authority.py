"""A certificate authority of a broker's own."""

import ipaddress
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

_YEARS = 25
_AUTHORITY = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "ADRS broker authority")])
_PEM = serialization.Encoding.PEM


def issue(host: str) -> dict[str, bytes]:
    """ca.pem, server.pem and server.key. The authority's key is dropped, so it signs no other."""
    authority, server = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now = datetime.now(UTC)

    def certificate(
        name: x509.Name, key: ec.EllipticCurvePrivateKey, *more: x509.ExtensionType
    ) -> bytes:
        builder = x509.CertificateBuilder(
            issuer_name=_AUTHORITY,
            subject_name=name,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            # A board without a clock goes by the day that it was flashed.
            not_valid_before=now - timedelta(days=365),
            not_valid_after=now + timedelta(days=365 * _YEARS),
        )
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.public_key())
        for extension in (
            *more,
            signer,
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        ):
            critical = isinstance(extension, x509.BasicConstraints | x509.KeyUsage)
            builder = builder.add_extension(extension, critical)
        return builder.sign(authority, hashes.SHA256()).public_bytes(_PEM)

    # An address also as a name, which is all that older mbedTLS compares.
    names: list[x509.GeneralName] = [x509.DNSName(host)]
    if host.replace(".", "").isdigit():
        names.append(x509.IPAddress(ipaddress.ip_address(host)))
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host[:64])])
    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, False, False, False)
    return {
        "ca.pem": certificate(
            _AUTHORITY, authority, x509.BasicConstraints(True, 0), signs_certificates
        ),
        "server.pem": certificate(subject, server, x509.SubjectAlternativeName(names)),
        "server.key": server.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        ),
    }


def issued_for(certificate: bytes) -> str | None:
    """The host that `issue` made it for. None for any other, whose names are its owner's affair."""
    try:
        found = x509.load_pem_x509_certificate(certificate)
    except ValueError:
        return None
    if found.issuer != _AUTHORITY:
        return None
    names = found.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return names.get_values_for_type(x509.DNSName)[0]

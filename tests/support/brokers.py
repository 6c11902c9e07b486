"""Brokers that misbehave on cue, and certificates for those that use TLS."""

import socket
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from adrs.messaging.address import BrokerAddress
from adrs_board.uplink.topics import SUBSCRIPTIONS


def packet(kind, body):
    length, size = b"", len(body)
    while size > 127:
        length += bytes([size & 127 | 128])
        size >>= 7
    return bytes([kind]) + length + bytes([size]) + body


def publish_packet(topic, payload):
    return packet(0x32, len(topic).to_bytes(2) + topic.encode() + b"\0\7" + payload)


class ScriptedBroker:
    """Does nothing but what the test tells it to."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(20)
        self.address = BrokerAddress(*self._listener.getsockname())
        self._clients = []

    def accept(self):
        self.client, _ = self._listener.accept()
        self.client.settimeout(20)
        self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.append(self.client)

    def expect(self, wanted):
        """The body of the next packet of this type."""
        while True:
            kind, size, shift = self.client.recv(1)[0], 0, 0
            while (byte := self.client.recv(1)[0]) > 127:
                size, shift = size | (byte & 127) << shift, shift + 7
            size |= byte << shift
            body = self.client.recv(size) if size else b""
            if kind >> 4 == wanted:
                return body

    def welcome(self):
        self.accept()
        self.expect(1)
        self.client.sendall(packet(0x20, b"\0\0"))
        for _ in range(SUBSCRIPTIONS):
            self.client.sendall(packet(0x90, self.expect(8)[:2] + b"\1"))

    def close(self):
        for sock in (self._listener, *self._clients):
            sock.close()


def write_certificates(folder, host):
    """ca.pem, and server.pem with server.key for `host`."""
    authority, server = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now = datetime.now(UTC)

    def certificate(name, key, extension):
        return (
            x509.CertificateBuilder()
            .subject_name(x509.Name.from_rfc4514_string(f"CN={name}"))
            .issuer_name(x509.Name.from_rfc4514_string("CN=Test authority"))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - timedelta(days=1))
            .not_valid_after(now + timedelta(days=1))
            .add_extension(extension, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
            .add_extension(
                x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.public_key()), False
            )
            .sign(authority, hashes.SHA256())
            .public_bytes(serialization.Encoding.PEM)
        )

    folder.mkdir(exist_ok=True)
    (folder / "ca.pem").write_bytes(
        certificate("Test authority", authority, x509.BasicConstraints(True, None))
    )
    (folder / "server.pem").write_bytes(
        certificate(host, server, x509.SubjectAlternativeName([x509.DNSName(host)]))
    )
    (folder / "server.key").write_bytes(
        server.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
    )

"""Outside services on loopback: a web server, a mail server and a stream of alerts."""

import json
import re
import socketserver
import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml import XMLSigner

from adrs.deploy.authority import issue


def atom(*entries):
    body = "".join(f"<entry>{entry}</entry>" for entry in entries)
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{body}</feed>'


def inline(document):
    return f'<content type="text/xml">{document}</content>'


def link(url):
    return f'<link type="application/cap+xml" href="{url}"/>'


class Serving:
    daemon_threads, block_on_close, request_queue_size, tls = True, False, 512, None

    def __enter__(self):
        self.port, self.ended = self.server_address[1], threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()

    def secure(self, folder):
        """Serves TLS from now on, under an authority of its own. Gives the path of that."""
        folder.mkdir()
        for name, content in issue("127.0.0.1").items():
            (folder / name).write_bytes(content)
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(folder / "server.pem", folder / "server.key")
        return folder / "ca.pem"

    def finish_request(self, request, address):
        with self.tls.wrap_socket(request, server_side=True) if self.tls else request as sock:
            super().finish_request(sock, address)

    def handle_error(self, *_):
        pass  # a client that has had enough hangs up


class _Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        page = self.server.pages.get(self.path, (404, {}, ""))
        page = page(self) if callable(page) else page
        status, headers, body = page if isinstance(page, tuple) else (200, {}, page)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode() if isinstance(body, str) else body)

    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.notices.append((notice["board"], notice["source"], notice["resolved"]))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


class Agency(Serving, ThreadingHTTPServer):
    """A page is a body, or status, headers and body, or a function of the request."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Pages)
        self.pages, self.requests, self.notices, self.status = {}, [], [], 200

    def url(self, path):
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}{path}"

    def stall(self, _):
        self.ended.wait()
        return ""

    def count(self, path):
        return [asked for asked, _ in self.requests].count(path)


class _Imap(socketserver.StreamRequestHandler):
    def handle(self):
        say, mails = self.wfile.write, self.server.mails
        say(b"* OK ready\r\n")
        for line in self.rfile:
            tag, command = line.decode().strip().split(" ", 1)
            self.server.commands.append(command)
            status = "OK"
            if command == "CAPABILITY":
                say(b"* CAPABILITY IMAP4rev1\r\n")
            elif command.startswith("LOGIN"):
                status = "OK" if command == 'LOGIN cap@school "a password"' else "NO"
            elif command == 'EXAMINE "Alerts"':
                say(b"* %d EXISTS\r\n* OK [UIDVALIDITY 7] ok\r\n" % len(mails))
            elif re.fullmatch(r"UID SEARCH SINCE \d+-[A-Z][a-z]{2}-\d{4}", command):
                say(b"* SEARCH%s\r\n" % b"".join(b" %d" % (n + 1) for n in range(len(mails))))
            elif found := re.fullmatch(r"UID FETCH (\d+) \((RFC822.SIZE|BODY.PEEK\[])\)", command):
                uid, mail = int(found[1]), mails[int(found[1]) - 1]
                part = b"BODY[] {%d}\r\n%s" % (len(mail), mail)
                part = part if "BODY" in command else b"RFC822.SIZE %d" % len(mail)
                say(b"* %d FETCH (UID %d %s)\r\n" % (uid, uid, part))
            elif command == "LOGOUT":
                say(b"* BYE\r\n")
            else:
                status = "NO"
            say(f"{tag} {status} done\r\n".encode())


class MailServer(Serving, socketserver.ThreadingTCPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Imap)
        self.mails, self.commands = [], []


class Signer:
    """An agency's key. Its certificate has run out, as the real ones in recorded alerts have."""

    def __init__(self):
        self._key = rsa.generate_private_key(65537, 2048)
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "agency")])
        dates = [datetime.now(UTC) - timedelta(days=days) for days in (20, 10)]
        builder = x509.CertificateBuilder(name, name, self._key.public_key(), 1, *dates)
        self.certificate = builder.sign(self._key, hashes.SHA256())
        self.pem = self.certificate.public_bytes(serialization.Encoding.PEM)

    def sign(self, document, **options):
        root = etree.fromstring(document)
        signed = XMLSigner().sign(root, key=self._key, cert=[self.certificate], **options)
        return etree.tostring(signed).decode()

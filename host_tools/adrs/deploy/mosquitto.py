"""Mosquitto's configuration for some sites: TLS, accounts, and what each may do."""

import base64
import hashlib
import ipaddress
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path

from adrs import files
from adrs.broker_address import BrokerAddress
from adrs.deploy.authority import issue, issued_for
from adrs.errors import AdrsError
from adrs.resources import MOSQUITTO_TEMPLATE
from adrs.site.folder import READER, Site
from adrs.site.secrets import BROKER_PASSWORD
from adrs_board.uplink.topics import Topics

_ITERATIONS = 101  # Mosquitto's own number; the passwords are random, not guessable
_TEMPLATE_FOLDER = "/etc/mosquitto/adrs"


def _accounts(site: Site) -> Iterator[tuple[BrokerAddress, list[str]]]:
    topics, root = Topics(site.id), f"adrs/{site.id}"
    discovery = f"homeassistant/+/adrs_{site.id}/#"
    yield site.broker(), [f"readwrite {root}/#", f"readwrite {discovery}"]
    reports = [topics.board("+", leaf) for leaf in ("link", "status", "pressure")]
    readable = (f"{topics.alerts}/#", *reports, discovery)
    yield site.account(READER), [f"read {topic}" for topic in readable]
    for name in site.board_ids():
        inward = (
            f"{topics.alerts}/#",
            topics.commands,
            topics.heartbeat,
            topics.board(name, "inbox"),
        )
        leaves = ("link", "events", "status", "pressure", "log")
        outward = (topics.board(name, leaf) for leaf in leaves)
        yield site.account(name), [*(f"read {t}" for t in inward), *(f"write {t}" for t in outward)]


def _hashed(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _check(sites: Sequence[Site], bind: str) -> BrokerAddress:
    try:
        ipaddress.ip_address(bind)
    except ValueError as error:
        raise AdrsError(f'--bind: "{bind}" is not an address such as 0.0.0.0') from error
    for site in sites:
        settings = site.file.broker
        if not (settings.url and settings.username and settings.account_per_board):
            raise AdrsError(
                f"{site.id}: [broker] needs url, username and account_per_board = true for this"
            )
        if any(char in ":+#" or char.isspace() for char in settings.username):
            raise AdrsError(f"{site.id}: broker.username may have no space, colon, + or #")
        if site.broker().url != sites[0].broker().url:
            raise AdrsError(f"{sites[0].id} and {site.id} name different brokers")
    return sites[0].broker()


def _secure(sites: Sequence[Site], out: Path, host: str) -> Iterator[str]:
    if not (out / "server.pem").exists():
        for name, content in issue(host).items():
            files.create(out / name, content, 0o600)
        yield f"Made a certificate for {host}."
    elif (named := issued_for((out / "server.pem").read_bytes())) not in (None, host):
        yield (
            f"{out / 'server.pem'} is for {named}, so boards will refuse a broker at {host}. Put "
            "broker.url back. Or delete server.pem, server.key, ca.pem and the file that broker.ca "
            "names, run this again, and flash every board."
        )
    for site in sites if (out / "ca.pem").exists() else ():
        ca, authority = site.broker().ca, (out / "ca.pem").read_bytes()
        if ca and files.create(ca, authority):
            yield f"Wrote {ca}."
        elif not ca or ca.read_bytes() != authority:
            yield f"{site.id}: broker.ca has to be a copy of {out / 'ca.pem'}."


def write_configuration(sites: Sequence[Site], out: Path, bind: str) -> Iterator[str]:
    """Yields what it has done. Certificates and passwords that exist are kept."""
    address = _check(sites, bind)
    out = files.private_folder(out.resolve())
    passwords: dict[str, str] = {}
    rights: dict[str, list[str]] = {}
    for site in sites:
        path = files.private_folder(site.secrets.folder) / BROKER_PASSWORD
        if files.create(path, secrets.token_hex(16).encode() + b"\n", 0o600):
            yield f"Made {path}."
        for account, topics in _accounts(site):
            user, password = account.username or "", account.password or ""
            if passwords.setdefault(user, password) != password:
                raise AdrsError(f"sites that share the user {user} need the same {BROKER_PASSWORD}")
            rights.setdefault(user, []).extend(topics)
    lines = MOSQUITTO_TEMPLATE.read_text(encoding="utf-8").splitlines(keepends=True)
    if address.tls:
        yield from _secure(sites, out, address.host)
    else:
        lines = [line for line in lines if not line.startswith(("certfile", "keyfile", "tls_"))]
    configuration = "".join(lines).replace(
        "listener 8883 127.0.0.1", f"listener {address.port} {bind}"
    )
    contents = {
        "mosquitto.conf": configuration.replace(_TEMPLATE_FOLDER, str(out)),
        "passwords": "".join(f"{user}:{_hashed(text)}\n" for user, text in passwords.items()),
        "acl": "\n".join(
            f"user {user}\n" + "".join(f"topic {topic}\n" for topic in topics)
            for user, topics in rights.items()
        ),
    }
    for name, text in contents.items():
        files.replace(out / name, text.encode())
        (out / name).chmod(0o600)
    yield f"Wrote {out / 'mosquitto.conf'}: {len(passwords)} accounts, listening on {bind}."
    yield "Give the folder to Mosquitto's user, and flash the boards for their own accounts."

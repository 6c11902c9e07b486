"""Decides which broker a site's service uses, and prepares one of its own."""

import errno
import ipaddress
import os
import shlex
import shutil
import socket
import ssl
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from adrs import files
from adrs.broker_address import BrokerAddress
from adrs.deploy.mosquitto import write_configuration
from adrs.errors import AdrsError
from adrs.site.folder import Site
from adrs.site.secrets import BROKER_PASSWORD, BROKER_USERNAME
from adrs.site.sources import is_loopback

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 1883
_FREE_WITHIN_S = 3  # the broker of a service that was killed is still saving


@dataclass(frozen=True)
class BrokerPlan:
    address: BrokerAddress  # where the service's parts reach it
    bind: str | None = None  # None for a broker that runs elsewhere
    mosquitto: str | None = None  # its program; without it, the embedded broker runs

    @property
    def program(self) -> str | None:
        return self.bind and ("mosquitto" if self.mosquitto else "embedded")


def find_mosquitto() -> str | None:
    """Packages put it in sbin, which is not on an ordinary user's path."""
    folders = [os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


def is_this_computer(host: str) -> bool:
    """Only one of its own addresses can be bound. Nothing is sent to it."""
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))
    except OSError:
        return False
    return True


def _is_own_address(host: str) -> bool:
    """A name does not count, since this computer may look it up otherwise than boards do."""
    return host.replace(".", "").isdigit() and is_this_computer(host)


def plan_broker(
    site: Site, url: str | None, bind: str | None, port: int | None, embedded: bool
) -> BrokerPlan:
    named = BrokerAddress.parse(site.file.broker.url) if site.file.broker.url else None
    if url:
        if bind or port is not None or embedded:
            raise AdrsError("--broker runs no broker here, so drop --bind, --port and --embedded")
        if BrokerAddress.parse(url).password:
            raise AdrsError(f"--broker: put the password in secrets/{BROKER_PASSWORD} instead")
        return BrokerPlan(site.broker(url))
    if named and port not in (None, named.port):
        raise AdrsError(
            f"--port: boards use the port in broker.url, {named.port}. Change it there."
        )
    if named and not (bind or embedded or is_this_computer(named.host)):
        return BrokerPlan(site.broker())
    bind = _checked(bind) if bind else LOOPBACK
    host = LOOPBACK if bind == "0.0.0.0" else bind
    if not named:
        address = BrokerAddress(host, DEFAULT_PORT if port is None else port or unused_port())
    elif named.tls and (is_loopback(named.host) or not is_loopback(bind)):
        address = named  # by the name that its certificate has
    else:
        address = BrokerAddress(host, named.port)
    return BrokerPlan(address, bind, None if embedded else find_mosquitto())


def _checked(bind: str) -> str:
    try:
        return str(ipaddress.IPv4Address(bind))
    except ValueError:
        raise AdrsError(f'--bind: "{bind}" is not an IPv4 address such as 0.0.0.0') from None


def unused_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port: int = probe.getsockname()[1]
        return port


def why_boards_cannot_reach(site: Site, bind: str) -> tuple[str, str] | None:
    """The cause and its cure, for a broker of the service's own."""
    url = site.file.broker.url
    steps = []
    if not url or is_loopback(BrokerAddress.parse(url).host):
        steps.append("set broker.url in site.toml to this computer's address on the network")
    if is_loopback(bind):
        steps.append("run adrs serve with --bind 0.0.0.0")
    if url and not steps:
        host = BrokerAddress.parse(url).host
        if bind not in ("0.0.0.0", host) and _is_own_address(host):
            cause = f"real boards cannot reach the broker, since they look for it at {host}"
            return f"{cause} and it listens at {bind}", f"Run adrs serve with --bind {host}."
        return None
    cause = "it listens on loopback only" if is_loopback(bind) else "they lack its address"
    return (
        f"real boards cannot reach the broker, since {cause}",
        f"For them, {' and '.join(steps)}.",
    )


def require_free_port(plan: BrokerPlan) -> None:
    deadline = time.monotonic() + _FREE_WITHIN_S
    while True:
        try:
            socket.create_server((plan.bind, plan.address.port)).close()
            return
        except OSError as error:
            problem = f"the broker cannot listen on {plan.bind}:{plan.address.port}"
            if error.errno != errno.EADDRINUSE:
                raise AdrsError(f"{problem}: {os.strerror(error.errno or 0)}") from error
            if time.monotonic() > deadline:
                raise AdrsError(
                    f"{problem}, since another program does, such as the system's own Mosquitto. "
                    f"Stop it, choose another port, or use it with --broker {plan.address.url}"
                ) from error
            time.sleep(0.1)


def broker_folder(site: Site) -> Path:
    return site.work_folder().resolve() / "broker"


def certificate_cure(site: Site, error: AdrsError) -> str | None:
    """If `error` says that the certificate of the service's own broker is not trusted."""
    ca = site.file.broker.ca
    if not (ca and isinstance(error.__cause__, ssl.SSLCertVerificationError)):
        return None
    made = (broker_folder(site) / name for name in ("server.pem", "server.key", "ca.pem"))
    paths = shlex.join(map(str, (*made, site.folder / ca)))
    return (
        "Check this computer's clock. If broker.url or broker.ca has changed, put it back. Or have "
        f"a new certificate made: delete {paths}, restart adrs serve, and flash every board."
    )


def prepare_broker(site: Site, plan: BrokerPlan) -> Iterator[str]:
    """Writes the accounts and rights that either broker reads. Yields what a person should know."""
    assert plan.bind
    folder, settings = broker_folder(site), site.file.broker
    if plan.address.tls and not settings.ca:
        raise AdrsError('broker.ca: missing. Write ca = "broker-ca.pem", and the file is made.')
    secrets = files.private_folder(site.secrets.folder)
    wanted = [secrets / BROKER_PASSWORD]
    if plan.address.tls and settings.ca:
        ca = site.folder / settings.ca
        if ca.exists() and not (folder / "server.pem").exists():  # boards would refuse a new one
            raise AdrsError(
                f"the broker's certificate, which goes with {ca}, is missing. Copy server.pem and "
                f"server.key into {folder} from a backup. If there is none, delete {ca}, start "
                "adrs serve again, and flash every board."
            )
        wanted.append(ca)
    missing = [path for path in wanted if not path.exists()]
    username = site.broker(settings.url or plan.address.url).username
    if not username:
        username = site.id
        files.create(secrets / BROKER_USERNAME, username.encode() + b"\n", 0o600)
    changes = {"url": plan.address.url, "username": username, "account_per_board": True}
    served = site.file.model_copy(update={"broker": settings.model_copy(update=changes)})
    try:
        list(write_configuration([replace(site, file=served)], folder, plan.bind))
        if os.geteuid() == 0:  # Mosquitto would become a user that cannot read the folder
            with (folder / "mosquitto.conf").open("a") as configuration:
                configuration.write("user root\n")
    except OSError as error:
        if not (folder / "acl").exists():
            raise
        yield f"{folder} cannot be written ({error.strerror}), so the accounts are as before."
    for path in missing:
        yield f"Made {path}. Boards that were flashed without it have to be flashed again."

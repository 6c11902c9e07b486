"""Creating and opening a site folder."""

import hmac
import shlex
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from adrs import files
from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError
from adrs.resources import EXAMPLE_SITE
from adrs.site import checks
from adrs.site.model import Board, SiteFile, Source, SourcesFile, Table
from adrs.site.problems import Problem, choose_from, from_validation
from adrs.site.secrets import BROKER_PASSWORD, BROKER_USERNAME, Secrets
from adrs.site.served import served_broker
from adrs.site.sources import source_errors

FILE_NAME = "site.toml"
MAX_FILE_BYTES = 1 << 20
READER = "@reader"  # an account that no board can have
_MAX_PROBLEMS = 20
_File = TypeVar("_File", bound=Table)


@dataclass(frozen=True)
class Site:
    folder: Path
    file: SiteFile

    @property
    def id(self) -> str:
        return self.file.site.id

    @property
    def typed(self) -> str:
        """Its folder, for a command that a person is to copy."""
        return shlex.quote(str(self.folder))

    @property
    def secrets(self) -> Secrets:
        return Secrets(self.folder)

    def board(self, name: str) -> Board:
        for board in self.file.board:
            if board.id == name:
                return board
        raise AdrsError(f'there is no board "{name}". {choose_from(name, self.board_ids())}')

    def board_ids(self, chosen: list[str] | None = None) -> list[str]:
        """The chosen ones, which have to exist, or else all."""
        if chosen:
            return [self.board(name).id for name in dict.fromkeys(chosen)]
        return [board.id for board in self.file.board]

    def work_folder(self) -> Path:
        """For what the tools keep between runs."""
        return files.private_folder(self.folder / ".adrs")

    def broker(self, url: str | None = None) -> BrokerAddress:
        """The broker at `url`, or else the site's own, or else the one that `adrs serve` runs."""
        settings = self.file.broker
        own = BrokerAddress.parse(settings.url) if settings.url else None
        served = served_broker(self.folder)
        address = BrokerAddress.parse(url) if url else own or served
        if address is None:
            raise AdrsError(
                "no broker is named. Give --broker URL, set broker.url in site.toml, "
                "or start one with adrs serve."
            )
        # The site's password is for the site's broker, not for whichever one a flag names.
        if own is None or address.url in (own.url, served and served.url):
            username = address.username or self.secrets.optional(BROKER_USERNAME)
            username = username or settings.username or (own and own.username) or None
            password = address.password or self.secrets.optional(BROKER_PASSWORD)
            address = replace(address, username=username, password=username and password)
        return replace(address, ca=self.folder / settings.ca if settings.ca else None)

    def account(self, holder: str, address: BrokerAddress | None = None) -> BrokerAddress:
        """A board's way to the broker. Its password, made from the site's, does not reveal that."""
        address = address or self.broker()
        if not (self.file.broker.account_per_board and address.username):
            return address
        if not address.password:
            raise AdrsError(
                f"{self.secrets.folder / BROKER_PASSWORD} is missing or empty. Write the account's "
                "password in it. If there is no such file, adrs serve or adrs broker makes it."
            )
        user = f"{self.id}.{holder}"
        password = hmac.digest(address.password.encode(), user.encode(), "sha256").hex()[:32]
        return replace(address, username=user, password=password)


def init_site(folder: Path, text: str | None = None) -> list[Path]:
    """Creates what is missing and returns it. Without `text`, the site file is the example."""
    if folder.is_file():
        raise AdrsError(f"{folder} is a file. Name the folder that is to hold {FILE_NAME}.")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    content = EXAMPLE_SITE.read_bytes() if text is None else text.encode()
    created = [path] if files.create(path, content) else []
    return created + Secrets(folder).create_missing()


def load_site(location: Path) -> Site:
    """Opens a site by its folder or its file."""
    path = location if location.is_file() else location / FILE_NAME
    if not path.exists():
        typed = shlex.quote(str(location))
        raise AdrsError(f"{path} does not exist. To start a site there, run: adrs init {typed}")
    return Site(path.parent, load_table(path, SiteFile, checks.errors))


def load_sources(path: Path) -> list[Source]:
    sources = load_table(path, SourcesFile, lambda file: source_errors(file.source)).source
    if not sources:
        raise AdrsError(f"{path} has no [[source]]")
    return sources


def load_table(
    path: Path, model: type[_File], errors: Callable[[_File], Iterable[Problem]]
) -> _File:
    try:
        table = tomllib.loads(files.read_text(path, MAX_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise AdrsError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, and decimals a point."
        ) from error
    try:
        file = model.model_validate(table)
    except ValidationError as error:
        raise AdrsError(_listing(path, from_validation(error, model))) from None
    if listing := _listing(path, errors(file)):
        raise AdrsError(listing)
    return file


def _listing(path: Path, problems: Iterable[Problem]) -> str:
    lines = [f"{path}: {problem}" for problem in problems]
    if len(lines) > _MAX_PROBLEMS:
        lines[_MAX_PROBLEMS:] = [f"... and {len(lines) - _MAX_PROBLEMS} more"]
    return "\n".join(lines)

"""Creating and opening a site folder."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from adrs import files
from adrs.errors import AdrsError
from adrs.messaging.address import BrokerAddress
from adrs.resources import EXAMPLE_SITE
from adrs.site import checks
from adrs.site.model import Board, SiteFile
from adrs.site.problems import Problem, choose_from, from_validation
from adrs.site.secrets import Secrets

FILE_NAME = "site.toml"
MAX_FILE_BYTES = 1 << 20
_MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Site:
    folder: Path
    file: SiteFile

    @property
    def id(self) -> str:
        return self.file.site.id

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
        """The broker at `url`, or else the site's own."""
        settings = self.file.broker
        own = BrokerAddress.parse(settings.url) if settings.url else None
        address = BrokerAddress.parse(url) if url else own
        if address is None:
            raise AdrsError(
                "no broker is named. Give --broker URL, or set broker.url in site.toml."
            )
        # The site's password is for the site's broker, not for whichever one a flag names.
        if own is None or own.url == address.url:
            username = address.username or settings.username or (own and own.username) or None
            password = address.password or self.secrets.optional("broker-password")
            address = replace(address, username=username, password=username and password)
        return replace(address, ca=self.folder / settings.ca if settings.ca else None)


def init_site(folder: Path) -> list[Path]:
    """Creates what is missing and returns it. Nothing is overwritten."""
    if folder.is_file():
        raise AdrsError(f"{folder} is a file. Name the folder that is to hold {FILE_NAME}.")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    created = [path] if files.create(path, EXAMPLE_SITE.read_bytes()) else []
    return created + Secrets(folder).create_missing()


def load_site(location: Path) -> Site:
    """Opens a site by its folder or its file."""
    path = location if location.is_file() else location / FILE_NAME
    if not path.exists():
        raise AdrsError(f"{path} does not exist. To start a site there, run: adrs init {location}")
    try:
        table = tomllib.loads(files.read_text(path, MAX_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise AdrsError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, and decimals a point."
        ) from error
    try:
        file = SiteFile.model_validate(table)
    except ValidationError as error:
        raise AdrsError(_listing(path, from_validation(error))) from None
    if listing := _listing(path, checks.errors(file)):
        raise AdrsError(listing)
    return Site(path.parent, file)


def _listing(path: Path, problems: Iterable[Problem]) -> str:
    lines = [f"{path}: {problem}" for problem in problems]
    if len(lines) > _MAX_PROBLEMS:
        lines[_MAX_PROBLEMS:] = [f"... and {len(lines) - _MAX_PROBLEMS} more"]
    return "\n".join(lines)
